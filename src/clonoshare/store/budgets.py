"""Sizes that bound memory and work."""

from clonoshare.execution.workers import active_client, task_memory

# Rows that one task holds before it spills to disk. A cluster's workers have no other use for
# their memory, so there it may be several times this.
MEMORY_BYTES = 320 << 20
_TIMES_ON_A_CLUSTER = 4
# Rows of all samples that go into one block.
BLOCK_ROWS = 400_000
# The fewest rows in a segment of a sample, unless it has only one.
SEGMENT_ROWS = 8192
# The most that is read from a file at once, but for one segment that is larger.
READ_BYTES = 8 << 20
# Blocks that may each read the same segments to list their clones, before the lists are saved.
REREADS = 4
# The share of all rows that may be in added samples, if earlier blocks are to be updated.
ADDED_SHARE = 0.1


def held_bytes() -> int:
    """The rows that a task may hold on the present workers. Working on them takes as much again."""
    most = MEMORY_BYTES * (_TIMES_ON_A_CLUSTER if active_client() else 1)
    return min(most, task_memory() // 2)
