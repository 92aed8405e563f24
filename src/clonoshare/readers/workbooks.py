"""An Excel workbook as tab-separated text, with each cell as its owner sees it."""

import datetime
import re
import warnings
from collections.abc import Generator
from pathlib import Path
from typing import Any

from clonoshare.errors import ClonoshareError


def workbook_lines(path: Path) -> Generator[bytes, None, None]:
    """The rows of the first visible worksheet that has any."""
    import openpyxl

    # An open file, because openpyxl would judge a path by its suffix.
    with path.open("rb") as stream:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", module="openpyxl")  # about styles
                workbook = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            for worksheet in workbook.worksheets:
                if worksheet.sheet_state != "visible":
                    continue
                worksheet.reset_dimensions()  # some programs record them wrongly
                width = blank_rows = 0
                for row in worksheet.iter_rows():
                    cells = [_cell_text(cell) for cell in row]
                    if not any(cells):
                        blank_rows += 1
                        continue
                    width = max(width, len(cells))
                    line = "\t".join(cells + [""] * (width - len(cells)))
                    yield ("\n" * blank_rows + line + "\n").encode(errors="replace")
                    blank_rows = 0
                if width:
                    return
        except Exception as error:  # openpyxl lets every kind through from zip and XML
            raise ClonoshareError(
                f"{path} is a zip archive, but not an .xlsx workbook that can be read "
                f"({type(error).__name__}). Unpack an archive and give its folder; save a "
                "workbook again, as .xlsx or as text."
            ) from None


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
