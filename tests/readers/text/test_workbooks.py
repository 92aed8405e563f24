import io

import openpyxl
import pytest
from openpyxl.styles import PatternFill
from support.reading import read_all

from clonoshare import ClonoshareError
from clonoshare.readers import input_limits
from clonoshare.readers.text.workbooks import workbook_lines


@pytest.fixture
def book():
    return openpyxl.Workbook()


@pytest.fixture
def save(book, write):
    def save(*rows):
        for row in rows:
            book.active.append(row)
        book.save(saved := io.BytesIO())
        return write(saved.getvalue())

    return save


def test_cell_merged_downwards_belongs_to_each_row(book, save):
    save(["Title"], ["file", "donor"], ["a", "D1"], ["b"], ["c"], ["d", "D2"], ["e"])
    for cells in ("A1:B1", "B3:B4", "B6:B30"):
        book.active.merge_cells(cells)
    assert b"".join(workbook_lines(save())) == (
        b"Title\nfile\tdonor\na\tD1\nb\tD1\nc\t\nd\tD2\ne\tD2\n"
    )


def test_far_off_coloured_cells_cost_nothing(book, save):
    save(["junction_aa", "duplicate_count"], ["CASSF", 2])
    for place in ("XFD1", "XFD1048576"):
        book.active[place].fill = PatternFill("solid", "FFFF00")
    assert b"".join(workbook_lines(save())) == b"junction_aa\tduplicate_count\nCASSF\t2\n"


def test_message_gives_the_row_as_the_workbook_numbers_it(save):
    with pytest.raises(ClonoshareError, match="line 5, column 'duplicate_count'"):
        read_all(save([], ["junction_aa", "duplicate_count"], [], [], ["CASSF", "many"]))


@pytest.mark.parametrize("limit", ["STORED_VALUE_BYTES", "LINE_BYTES", "WORKBOOK_TEXT_BYTES"])
def test_workbook_obeys_the_limits(save, monkeypatch, limit):
    monkeypatch.setattr(input_limits, limit, 50)
    with pytest.raises(ClonoshareError, match="than the limit"):
        read_all(save(["junction_aa"], ["C" * 51]))


def test_worksheet_of_sample_ids_is_found_past_a_cover_page(book, save):
    book.create_sheet("samples").append(["Sample ID", "donor"])
    assert b"".join(workbook_lines(save(["Study 12"]))) == b"Sample ID\tdonor\n"
