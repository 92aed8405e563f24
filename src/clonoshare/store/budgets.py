"""Sizes that bound memory and work."""

# Rows that one task holds before it spills to disk.
MEMORY_BYTES = 320 << 20
# Rows of all samples that go into one block, and into one task that builds blocks.
BLOCK_ROWS = 400_000
TASK_ROWS = 32_000_000
# Blocks that may each read the same row groups to list their clones, before the lists are saved.
REREADS = 4
# The share of all rows that may be in added samples, if earlier blocks are to be updated.
ADDED_SHARE = 0.1
