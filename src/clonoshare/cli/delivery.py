"""A statistic's result as rows, on the terminal or in a file."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import clonoshare as cs
from clonoshare.cli import printing
from clonoshare.cli.catalogue import STATISTICS
from clonoshare.cli.messages import log
from clonoshare.wording import counted

if TYPE_CHECKING:
    import pyarrow as pa

    from clonoshare.cohort.core import Cohort


def burden_of(associated: Any) -> pa.Table:
    import pandas as pd

    columns = ["donor", "group", "clones", "associated_with", "associated", "carried"]
    return printing.to_table(pd.DataFrame(associated.attrs["burden"], columns=columns))


def flatten(name: str, result: Any) -> pa.Table:
    """A row for each combination of a dataset's coordinates."""
    import pandas as pd

    if not isinstance(result, pd.DataFrame):
        result = result.drop_vars(STATISTICS[name].hides)
        labels = [label for label in result.coords if label not in result.dims]
        result = result.reset_coords()[[*labels, *result.data_vars]]
        if result.dims:
            result = result.to_dataframe()
        else:
            result = pd.DataFrame({column: [value.item()] for column, value in result.items()})
    return printing.to_table(result)


def describe(name: str, cohort: Cohort, result: Any) -> dict[str, Any]:
    settings = {**cohort.attrs, **result.attrs}
    # A dataset keeps its flags as numbers, so that it can be saved as netCDF.
    flags = {flag: bool(settings[flag]) for flag in ("replace", "at_least") if flag in settings}
    return {"statistic": name, "settings": settings | flags}


def deliver(
    table: pa.Table, about: dict[str, Any], format: str | None, output: Path | None
) -> None:
    from clonoshare.exports import write_table

    for note in about["settings"].get("notes", ()):
        log.info("%s", note)
    if output is None:
        printing.print_rows(printing.in_batches(table), format or "table", about)
        return
    if output.suffix.lower() != ".parquet":
        table = printing.lists_as_text(table)
    write_table(output, printing.in_batches(table), table.schema)
    log.info("Wrote %s to %s.", counted(len(table), "row"), output)


def stream_public_clones(
    cohort: Cohort, arguments: dict[str, Any], format: str | None, output: Path | None
) -> None:
    """The whole list may be larger than memory, so even to be printed it passes through a file."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    if output:
        found = cs.public_clones(cohort, **arguments, top=1, output=output).attrs["public_clones"]
        log.info("Wrote %s to %s.", counted(found, "row"), output)
        return
    with tempfile.TemporaryDirectory(prefix="clonoshare-") as folder:
        path = Path(folder, "public.parquet")
        result = cs.public_clones(cohort, **arguments, top=1, output=path)
        with pq.ParquetFile(path) as file:
            batches = (pa.table(batch) for batch in file.iter_batches(printing.BATCH_ROWS))
            printing.print_rows(
                batches if file.metadata.num_rows else [file.schema_arrow.empty_table()],
                format or "table",
                describe("public_clones", cohort, result),
            )
