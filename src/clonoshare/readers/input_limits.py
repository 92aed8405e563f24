"""Limits far above real use. Input past them is refused at once."""

# Also of a workbook's row, and of one value of a table in memory.
LINE_BYTES = 1 << 20
# Parquet and workbooks keep a repeated value once. This is as much as a cell holds in Excel.
STORED_VALUE_BYTES = 32_767
SAMPLES = 100_000
# Below 2^53, so that totals are exact as floats too.
TOTAL_COUNT = 10**15
SHEET_BYTES = 64 << 20
WORKBOOK_TEXT_BYTES = 512 << 20
LINES_ABOVE_HEADER = 200
# In one archive, or while searching folders.
FILES_SEARCHED = 200_000
FOLDER_DEPTH = 10
# What an archive may unpack to. Repertoires seldom pack to less than a thirtieth.
ARCHIVE_RATIO = 300
ARCHIVE_BYTES_AT_ANY_RATIO = 256 << 20
ARCHIVE_BYTES = 1 << 40
