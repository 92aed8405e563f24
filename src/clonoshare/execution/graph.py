"""A Dask graph that is built task by task and run wherever the user's Dask points."""

from __future__ import annotations

import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Any

import dask.local
import dask.threaded
from dask.task_spec import DataNode, Task, TaskRef

from clonoshare.execution.background import stop_if_abandoned
from clonoshare.execution.progress import progress_bar
from clonoshare.execution.stalls import watching
from clonoshare.execution.tuning import one_blas_thread
from clonoshare.execution.worker_checks import check_workers
from clonoshare.execution.workers import active_client, local_threads

if TYPE_CHECKING:
    from dask.delayed import Delayed
    from distributed import Client

    from clonoshare.filesystem import PathLike

OnResult = Callable[[int, Any], None]

# Fetching several results in one request saves round trips, but all of them are held at once.
_RESULTS_PER_FETCH = 16


class Graph:
    """``label`` names the work for people; ``paths`` are those that every worker must see.

    Work that is to be done ``here`` stays on this process's threads, even beside a cluster.
    """

    def __init__(self, label: str, paths: Sequence[PathLike] = (), *, here: bool = False) -> None:
        self.label = label
        self.paths = paths
        self.here = here
        self._nodes: dict[Any, Any] = {}
        self._run = uuid.uuid4().hex
        self._steps: list[TaskRef] = []
        self._adopted: set[str] = set()

    def _key(self, name: str) -> tuple[str, int]:
        return f"{name.strip('_<>')}-{self._run}", len(self._nodes)

    def data(self, value: object) -> TaskRef:
        """Put a value in the graph once, for many tasks to use."""
        key = self._key("data")
        self._nodes[key] = DataNode(key, value)
        return TaskRef(key)

    def adopt(self, delayed: Delayed) -> TaskRef:
        """Make the user's own lazy value part of this graph."""
        for name, layer in delayed.dask.layers.items():
            if name not in self._adopted:
                self._adopted.add(name)
                self._nodes.update(layer)
        return TaskRef(delayed.key)

    def task(self, function: Callable[..., Any], *arguments: Any, step: bool = True) -> TaskRef:
        """Add a call, whose arguments may be other nodes. The progress bar counts steps."""
        key = self._key(getattr(function, "__name__", "task"))
        self._nodes[key] = Task(key, function, *arguments)
        if step:
            self._steps.append(TaskRef(key))
        return TaskRef(key)

    def reduce(self, combine: Callable[[Any, Any], Any], parts: Sequence[TaskRef]) -> TaskRef:
        """Combine neighbours in a fixed tree, so that rounding never depends on the workers."""
        if len(parts) == 1:
            return parts[0]
        middle = len(parts) // 2
        halves = self.reduce(combine, parts[:middle]), self.reduce(combine, parts[middle:])
        return self.task(combine, *halves, step=False)

    def __len__(self) -> int:
        return len(self._nodes)

    def compute(self, outputs: Sequence[TaskRef]) -> list[Any]:
        results: list[Any] = [None] * len(outputs)
        self.each(outputs, results.__setitem__)
        return results

    def each(self, outputs: Sequence[TaskRef], on_result: OnResult) -> None:
        """Run the graph, calling ``on_result(position, value)`` as each output arrives."""
        stop_if_abandoned()
        if not outputs:
            return
        position = {output.key: i for i, output in enumerate(outputs)}
        with progress_bar(self.label, len(self._steps)) as bar:
            steps = {step.key for step in self._steps} if bar else set()

            def finished(key: Any, value: Any) -> None:
                stop_if_abandoned()
                if bar and key in steps:
                    bar.advance()
                if key in position:
                    on_result(position[key], value)

            if not self.here and (client := active_client()):
                # Watching a step itself would keep its result in the cluster's memory.
                inner = [step for step in self._steps if bar and step.key not in position]
                markers = [self.task(_done, step, step=False).key for step in inner]
                steps.update(markers)
                self._run_on_cluster(client, [*position, *markers], finished)
            else:
                with one_blas_thread():
                    self._run_on_threads(list(position), finished)

    def _run_on_cluster(self, client: Client, keys: list[Any], finished: OnResult) -> None:
        from distributed import as_completed

        with watching(client, self.paths) as watch:
            if not client.nthreads():
                # A task, and not a mere wait, so that an adaptive cluster grows.
                first = client.submit(int, pure=False)
                watch.follow([first])
                first.result()
            watch.call(check_workers, client, self.paths)
            futures = dict(zip(keys, client.get(self._nodes, keys, sync=False), strict=True))
            watch.follow(futures.values())
            for ready in as_completed(futures.values(), loop=client.loop).batches():
                for start in range(0, len(ready), _RESULTS_PER_FETCH):
                    batch = ready[start : start + _RESULTS_PER_FETCH]
                    for future, value in zip(batch, watch.call(client.gather, batch), strict=True):
                        finished(future.key, value)
                        del futures[future.key]  # so that the workers may forget it

    def _run_on_threads(self, keys: list[Any], finished: OnResult) -> None:
        if len(self._steps) == 1 and not self._adopted:
            # Scheduling would take longer than the work. Nodes were added after their inputs.
            values: dict[Any, Any] = {}
            for key, node in self._nodes.items():
                values[key] = node(values)
                finished(key, values[key])
            return
        callbacks = [(None, None, None, lambda key, value, *_: finished(key, value), None)]
        if local_threads() == 1:
            dask.local.get_sync(self._nodes, keys, callbacks=callbacks)
            return
        # Our own pool, so that no task is still writing when an error reaches the caller.
        with ThreadPoolExecutor(local_threads()) as pool:
            dask.threaded.get(self._nodes, keys, pool=pool, callbacks=callbacks)


def _done(_: object) -> None:
    return None


def run_all(
    function: Callable[..., Any],
    arguments: Sequence[tuple[Any, ...]],
    *,
    label: str,
    paths: Sequence[PathLike] = (),
) -> list[Any]:
    """``[function(*each) for each in arguments]``, as Dask tasks."""
    graph = Graph(label, paths)
    return graph.compute([graph.task(function, *each) for each in arguments])
