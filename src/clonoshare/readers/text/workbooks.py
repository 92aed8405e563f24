"""An Excel workbook as tab-separated text, with each cell as its owner sees it."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Generator, Iterator
from itertools import islice
from typing import IO, Any

from clonoshare.errors import ClonoshareError
from clonoshare.filesystem import Location
from clonoshare.readers import input_limits
from clonoshare.readers.formats.known_formats import FORMATS
from clonoshare.readers.formats.records import FILE_COLUMNS
from clonoshare.readers.text.values import plain_name, shown
from clonoshare.wording import listed

_TITLE_ROWS = 20
# A worksheet is chosen by the first of these sets that any has a column from.
_TELLING_NAMES = (
    {*FILE_COLUMNS, *(plain_name(name) for record in FORMATS for name in record.sequence_columns)},
    {"sampleid", "sample", "samplename"},
)
_MERGED_RANGE = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=[\"']([A-Z]{1,3})(\d+):[A-Z]{1,3}(\d+)")
_STEP = 1 << 20

Row = tuple[int, dict[int, str]]
"""A row's number, and its filled cells by the number of their column."""


def workbook_lines(path: Location) -> Generator[bytes, None, None]:
    import openpyxl

    # Remarks on styles and extensions. Set for good, as catch_warnings is not safe among threads.
    warnings.filterwarnings("ignore", category=UserWarning, module=r"openpyxl\.")

    # An open file, because openpyxl would judge a path by its suffix.
    with path.open("rb") as stream:
        try:
            _refuse_huge_parts(stream, path)
            workbook = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            worksheet = _choose_worksheet(workbook, path)
            yield from _lines(_with_merged_cells(_rows(worksheet, path), _merged_ranges(worksheet)))
        except (ClonoshareError, MemoryError):
            raise
        except Exception as error:  # openpyxl lets every kind through from zip and XML
            raise ClonoshareError(
                f"{path} is a zip archive, but not an .xlsx workbook that can be read "
                f"({type(error).__name__}). Unpack an archive and give its folder; save a "
                "workbook again, as .xlsx or as text."
            ) from None


def _refuse_huge_parts(stream: IO[bytes], path: Location) -> None:
    """Worksheets are streamed, but the texts that they share are loaded whole."""
    with zipfile.ZipFile(stream) as archive:
        parts = [part for part in archive.infolist() if "worksheets/" not in part.filename]
    if max((part.file_size for part in parts), default=0) > input_limits.WORKBOOK_TEXT_BYTES:
        raise ClonoshareError(
            f"{path} holds more than the limit of {input_limits.WORKBOOK_TEXT_BYTES >> 20} MiB of "
            "text for a workbook. Save the table as text."
        )


def _choose_worksheet(workbook: Any, path: Location) -> Any:
    """The one with a header that we know, past any cover page; else the first that is filled."""
    heads = {
        worksheet: {
            plain_name(text)
            for _, cells in islice(_rows(worksheet, path), _TITLE_ROWS)
            for text in cells.values()
        }
        for worksheet in workbook.worksheets
        if worksheet.sheet_state == "visible"
    }
    for telling in _TELLING_NAMES:
        tables = [worksheet for worksheet, names in heads.items() if names & telling]
        if len(tables) > 1:
            raise ClonoshareError(
                f"{path} has a table on each of the worksheets "
                f"{listed([shown(worksheet.title) for worksheet in tables])}. Hide all but the one "
                "to read, or save each as a file."
            )
        if tables:
            return tables[0]
    return max(heads, key=lambda worksheet: bool(heads[worksheet]))


def _rows(worksheet: Any, path: Location) -> Iterator[Row]:
    """The filled rows. `iter_rows` would make up every empty cell as far as a coloured one."""
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._reader import WorkSheetParser

    workbook = worksheet.parent
    with worksheet._get_source() as xml:
        parser = WorkSheetParser(
            xml,
            worksheet._shared_strings,
            data_only=True,
            epoch=workbook.epoch,
            date_formats=workbook._date_formats,
            timedelta_formats=workbook._timedelta_formats,
        )
        for number, cells in parser.parse():
            filled = [cell for cell in cells if cell["value"] not in (None, "")]
            if filled:
                _refuse_long_values([len(str(cell["value"])) for cell in filled], number, path)
                texts = {c["column"]: _cell_text(ReadOnlyCell(worksheet, **c)) for c in filled}
                yield number, texts


def _refuse_long_values(lengths: list[int], row: int, path: Location) -> None:
    for what, length, limit in (
        ("a value", max(lengths), input_limits.STORED_VALUE_BYTES),
        ("the row", sum(lengths), input_limits.LINE_BYTES),
    ):
        if length > limit:
            raise ClonoshareError(
                f"{path}, row {row}: {what} is longer than the limit of {limit:,} characters. "
                "Check that the worksheet is a table."
            )


def _merged_ranges(worksheet: Any) -> list[tuple[int, int, int]]:
    """(first row, last row, first column), in order. They are listed after the cells."""
    from openpyxl.utils import column_index_from_string

    ranges, rest = set(), b""
    with worksheet._get_source() as xml:
        while text := xml.read(_STEP):
            whole_tags, _, rest = (rest + text).rpartition(b">")
            rest = rest[-200:]
            if b"mergeCell" in whole_tags:
                for column, first, last in _MERGED_RANGE.findall(whole_tags):
                    ranges.add((int(first), int(last), column_index_from_string(column.decode())))
    return sorted(ranges)


def _with_merged_cells(rows: Iterator[Row], ranges: list[tuple[int, int, int]]) -> Iterator[Row]:
    """A cell merged over several rows belongs to each. One merged sideways is a title or a note."""
    waiting = ranges[::-1]
    running: dict[int, tuple[int, str]] = {}
    for number, cells in rows:
        while waiting and waiting[-1][0] <= number:
            first, last, column = waiting.pop()
            if first == number and column in cells:
                running[column] = last, cells[column]
        running = {column: merge for column, merge in running.items() if merge[0] >= number}
        yield number, cells | {column: text for column, (_, text) in running.items()}


def _lines(rows: Iterator[Row]) -> Iterator[bytes]:
    """Each row is as wide as the header, and keeps its number, which messages give as its line."""
    width = previous = 0
    for done, (number, cells) in enumerate(rows):
        if done <= input_limits.LINES_ABOVE_HEADER:
            width = max(width, *cells)
        fields = [""] * max(width, *cells)
        for column, text in cells.items():
            fields[column - 1] = text
        gap = min(number - previous - 1, _STEP)
        yield ("\n" * gap + "\t".join(fields) + "\n").encode(errors="replace")
        previous = number


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    text = re.sub(r"[\t\r\n]+", " ", str(value))
    if type(value) is int and re.fullmatch("0+", cell.number_format or ""):
        return text.zfill(len(cell.number_format))  # 7 shown as 007
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
