"""Fill the templates with a report's saved tables, their charts and their sentences."""

from __future__ import annotations

import base64
import hashlib
from datetime import datetime
from pathlib import Path

import jinja2
from markupsafe import Markup

from clonoshare.cohort.core import name_some
from clonoshare.filesystem import Location
from clonoshare.keys import KEYS
from clonoshare.report import saved_results
from clonoshare.report.contents import TABLES, Results
from clonoshare.report.page import charts, findings, number_formats, page_tables, shown_pairs
from clonoshare.wording import counted, listed

TEMPLATES = Path(__file__).with_name("templates")
PRINTED_ROWS = 60


def draw_page(directory: Location) -> str:
    results = _as_shown(directory)
    script = (TEMPLATES / "page.js").read_text(encoding="utf-8")
    saved = results.settings.files
    return (
        _environment()
        .get_template("page.html")
        .render(
            settings=results.settings,
            tables=results.tables,
            figures={row.measure: row for row in results.tables.summary.itertuples()},
            charts=charts.draw_charts(results),
            listings=page_tables.list_tables(results),
            files={name: about for name, about in TABLES.items() if f"{name}.tsv" in saved},
            found=findings.Statements(results),
            script=Markup(script),
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
            who=results.settings.sharing_between,
            unit=results.settings.counted,
            level=f"{results.settings.level * 100:g}%",
            key=KEYS[results.settings.key].meaning,
        )
    )


def _as_shown(directory: Location) -> Results:
    """The saved results, with confidence limits in the place of each table's other limits."""
    results = saved_results.load(directory, only=TABLES.keys() - {"pairs"})
    tables = results.tables
    if "pairs.parquet" in results.settings.files:
        tables.pairs = shown_pairs.read_shown(directory / saved_results.FOLDER, tables.samples)
    for name in TABLES:
        table = getattr(tables, name)
        for column in table.columns:
            if column.endswith(("confidence_lower", "confidence_upper")):
                table[column.replace("confidence_", "")] = table[column]
    return results


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.globals.update(printed_rows=PRINTED_ROWS, most_in_map=shown_pairs.MAX_MAP_SAMPLES)
    environment.filters.update(
        number=number_formats.number,
        percent=number_formats.percent,
        interval=lambda figure: number_formats.interval(figure.lower, figure.upper),
        counted=counted,
        probability=number_formats.probability,
        listed=listed,
        name_some=name_some,
        when=_when,
    )
    return environment


def _when(moment: str) -> str:
    time = datetime.fromisoformat(moment)
    return f"{time.day} {time:%B %Y, %H:%M} UTC"
