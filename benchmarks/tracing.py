"""What each of a report's graphs cost: its tasks, CPU time and bytes read."""

import time
from collections import Counter, defaultdict
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

from clonoshare.execution import Graph


def bytes_read(of="self"):
    """From files, whether or not they were cached. Linux alone keeps this count."""
    return int(Path(f"/proc/{of}/io").read_text().split()[1])


@contextmanager
def traced():
    """Counts for each label. CPU time and bytes are those of the thread that waits for a graph."""
    counts, run = defaultdict(Counter), Graph.each

    def each(graph, outputs, on_result):
        cpu, read = time.thread_time(), bytes_read("thread-self")
        run(graph, outputs, on_result)
        cpu, read = time.thread_time() - cpu, bytes_read("thread-self") - read
        counts[graph.label].update(graphs=1, tasks=len(graph), cpu=cpu, bytes=read)

    with patch.object(Graph, "each", each):
        yield counts
