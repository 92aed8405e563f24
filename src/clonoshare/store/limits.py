"""Sizes that bound memory, and limits far above real use."""

# Rows that one task holds before it spills to disk.
MEMORY_BYTES = 160 << 20
# Rows of all samples that go into one block, and into one task that builds blocks.
BLOCK_ROWS = 400_000
TASK_ROWS = 32_000_000

# Counts are summed as doubles, which are exact below this.
MAX_TOTAL = 2**53
MAX_SAMPLES = 100_000
