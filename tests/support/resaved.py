"""Ways in which people and their programs save a table again. Each maps rows to bytes."""

import bz2
import gzip
import io
import lzma

import openpyxl
import pyarrow as pa
from support.repertoire_files import as_text


def _quoted(rows):
    return [['"' + cell.replace('"', '""') + '"' for cell in row] for row in rows]


def _separated(delimiter):
    def save(rows):
        cells = [[f'"{cell}"' if delimiter in cell else cell for cell in row] for row in rows]
        return as_text(cells, delimiter).encode()

    return save


def _encoded(encoding, mark=""):
    return lambda rows: (mark + as_text(rows)).encode(encoding)


def _ended(end):
    return lambda rows: as_text(rows).replace("\n", end).encode()


def _above(text):
    return lambda rows: (text + as_text(rows)).encode()


def _header(change):
    return lambda rows: as_text([[change(name) for name in rows[0]], *rows[1:]]).encode()


def _packed(compress):
    return lambda rows: compress(as_text(rows).encode())


def _in_two(compress):
    return _packed(lambda raw: compress(raw[:101]) + compress(raw[101:]))


def _zstd(raw):
    return pa.compress(raw, "zstd", asbytes=True)


def _numbered(rows):
    return [[str(number), *row] for number, row in enumerate(rows[1:], 1)]


def workbook(rows, cover=False):
    book = openpyxl.Workbook()
    worksheet = book.active
    if cover:
        worksheet.append(["Study 12, spring"])
        worksheet = book.create_sheet("data")
    for row in rows:
        worksheet.append([int(c) if c.isdigit() and c[0] != "0" else c or None for c in row])
    book.save(saved := io.BytesIO())
    return saved.getvalue()


RESAVED = {
    "utf-8 mark": _encoded("utf-8-sig"),
    "utf-16": _encoded("utf-16-le", "\ufeff"),
    "utf-16 big-endian": _encoded("utf-16-be", "\ufeff"),
    "utf-16 with no mark": _encoded("utf-16-le"),
    "utf-32": _encoded("utf-32-le", "\ufeff"),
    "crlf": _ended("\r\n"),
    "bare cr": _ended("\r"),
    "cr cr lf": _ended("\r\r\n"),
    "no last line end": lambda rows: as_text(rows)[:-1].encode(),
    "commas": _separated(","),
    "semicolons": _separated(";"),
    "sep line": lambda rows: b"sep=;\r\n" + _separated(";")(rows),
    "r quotes": lambda rows: as_text(_quoted(rows)).encode(),
    "r write.csv": lambda rows: as_text(_quoted([["", *rows[0]], *_numbered(rows)]), ",").encode(),
    "r write.table": lambda rows: as_text(_quoted([rows[0], *_numbered(rows)]), " ").encode(),
    "r row names": lambda rows: as_text([rows[0], *_numbered(rows)]).encode(),
    "upper-case header": _header(str.upper),
    "spaces in header": _header(lambda name: f" {name.replace('_', ' ').title()} "),
    "spaces round values": lambda rows: as_text(rows, " \t ").encode(),
    "no-break spaces": lambda rows: as_text(rows, "\xa0\t").encode(),
    "blank lines": _ended("\n\n"),
    "rows of delimiters": lambda rows: as_text([rows[0], [""] * len(rows[0]), *rows[1:]]).encode(),
    "trailing delimiters": _ended("\t\t\n"),
    "comments above": _above("# made on Monday, from one file\n#\n"),
    "comments between": _ended("\n# checked\tby eye\n"),
    "title above": _above("Table S2: what we found\t\t\n\n"),
    "columns reversed": lambda rows: as_text([row[::-1] for row in rows]).encode(),
    "gzip": _packed(gzip.compress),
    "gzip in two members": _in_two(gzip.compress),
    "gzip of utf-16": lambda rows: gzip.compress(as_text(rows).encode("utf-16")),
    "bzip2": _packed(bz2.compress),
    "bzip2 in two streams": _in_two(bz2.compress),
    "zstd": _packed(_zstd),
    "zstd in two frames": _in_two(_zstd),
    "xz": _packed(lzma.compress),
    "xlsx": workbook,
    "xlsx with a cover page": lambda rows: workbook(rows, cover=True),
}
