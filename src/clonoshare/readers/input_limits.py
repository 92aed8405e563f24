"""Limits far above real use. Input past them is refused at once."""

LINE_BYTES = 1 << 20
SAMPLES = 100_000
# Below 2^53, so that totals are exact as floats too.
TOTAL_COUNT = 10**15
SHEET_BYTES = 64 << 20
LINES_ABOVE_HEADER = 200
