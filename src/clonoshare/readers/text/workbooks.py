"""An Excel workbook as tab-separated text, with each cell as its owner sees it."""

import datetime
import re
import warnings
from collections.abc import Generator, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from clonoshare.errors import ClonoshareError
from clonoshare.readers import input_limits
from clonoshare.readers.formats.records import FILE_COLUMNS, FORMATS, plain_name
from clonoshare.readers.text.values import shown
from clonoshare.wording import listed

_TITLE_ROWS = 20
_TELLING_NAMES = {
    *FILE_COLUMNS,
    *(plain_name(name) for record in FORMATS for name in record.junction_aa + record.junction),
}


def workbook_lines(path: Path) -> Generator[bytes, None, None]:
    import openpyxl

    # Remarks on styles and extensions. Set for good, as catch_warnings is not safe among threads.
    warnings.filterwarnings("ignore", category=UserWarning, module=r"openpyxl\.")

    # An open file, because openpyxl would judge a path by its suffix.
    with path.open("rb") as stream:
        try:
            workbook = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            width = 0
            for cells in _rows(_choose_worksheet(workbook, path)):
                width = max(width, len(cells))
                line = "\t".join(cells + [""] * (width - len(cells)))
                yield (line + "\n").encode(errors="replace")
        except ClonoshareError:
            raise
        except Exception as error:  # openpyxl lets every kind through from zip and XML
            raise ClonoshareError(
                f"{path} is a zip archive, but not an .xlsx workbook that can be read "
                f"({type(error).__name__}). Unpack an archive and give its folder; save a "
                "workbook again, as .xlsx or as text."
            ) from None


def _choose_worksheet(workbook: Any, path: Path) -> Any:
    """The one with a header that we know, past any cover page; else the first that is filled."""
    heads = {
        worksheet: [
            row for row in islice(_rows(worksheet), input_limits.LINES_ABOVE_HEADER) if any(row)
        ]
        for worksheet in workbook.worksheets
        if worksheet.sheet_state == "visible"
    }
    tables = [
        worksheet
        for worksheet, rows in heads.items()
        if any(plain_name(cell) in _TELLING_NAMES for row in rows[:_TITLE_ROWS] for cell in row)
    ]
    if len(tables) > 1:
        raise ClonoshareError(
            f"{path} has a table on each of the worksheets "
            f"{listed([shown(worksheet.title) for worksheet in tables])}. Hide all but the one to "
            "read, or save each as a file."
        )
    return [*tables, *(worksheet for worksheet, rows in heads.items() if rows), *heads][0]


def _rows(worksheet: Any) -> Iterator[list[str]]:
    worksheet.reset_dimensions()  # some programs record them wrongly
    for row in worksheet.iter_rows():
        yield [_cell_text(cell) for cell in row]


def _cell_text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    text = re.sub(r"[\t\r\n]+", " ", str(value))
    if type(value) is int and re.fullmatch("0+", cell.number_format or ""):
        return text.zfill(len(cell.number_format))  # 7 shown as 007
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
