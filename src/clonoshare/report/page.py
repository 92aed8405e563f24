"""Saved tables to one HTML page. Nothing here sees a cohort, or computes a statistic."""

from __future__ import annotations

import base64
import hashlib
from datetime import datetime
from pathlib import Path

import jinja2
from markupsafe import Markup

from clonoshare.cohort.core import name_some
from clonoshare.keys import KEYS
from clonoshare.report import charts, number_formats, page_tables, saved_results
from clonoshare.wording import counted

TEMPLATES = Path(__file__).with_name("templates")
PRINTED_ROWS = 60


def draw_page(directory: Path) -> str:
    results = saved_results.load(directory)
    script = (TEMPLATES / "page.js").read_text(encoding="utf-8")
    saved = results.settings["files"]
    return (
        _environment()
        .get_template("page.html")
        .render(
            settings=results.settings,
            tables=results.tables,
            figures={row.measure: row for row in results.tables["summary"].itertuples()},
            charts=charts.draw_charts(results),
            listings=page_tables.list_tables(results),
            files={
                name: about
                for name, about in saved_results.TABLES.items()
                if f"{name}.tsv" in saved
            },
            script=Markup(script),
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
            who=results.settings["sharing_between"],
            unit=results.settings["counted"],
            level=f"{results.settings['level'] * 100:g}%",
            key=KEYS[results.settings["key"]].meaning,
        )
    )


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.globals.update(printed_rows=PRINTED_ROWS, most_in_map=charts.MAX_MAP_SAMPLES)
    environment.filters.update(
        number=number_formats.number,
        percent=number_formats.percent,
        interval=lambda figure: number_formats.interval(figure.lower, figure.upper),
        counted=counted,
        name_some=name_some,
        when=_when,
    )
    return environment


def _when(moment: str) -> str:
    time = datetime.fromisoformat(moment)
    return f"{time.day} {time:%B %Y, %H:%M} UTC"
