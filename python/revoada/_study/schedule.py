"""Hands out runs in chunks of about a fifth of a second, and finds the runs that crash."""

from collections import deque
from collections.abc import Iterator, Sequence
from concurrent import futures
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any

from revoada._run.task import Task
from revoada._study.cells import Cell
from revoada._study.places import Places, Take, environment
from revoada._study.records import Chunk

_CHUNK_SECONDS = 0.2
_MOST_LOSSES = 6  # Of a cluster's worker under one run, before the run itself is blamed.


@dataclass
class Queue:
    """What is left of one cell."""

    cell: Cell
    task: Task
    runs: list[int]
    chunk: int = 1  # Until a run has been timed.
    losses: int = 0  # How often its runs were under way when a worker died.


class _Schedule:
    def __init__(self, work: Sequence[Queue], places: Places) -> None:
        self._waiting, self._places = deque(x for x in work if x.runs), places
        self._suspects: set[str] = set()  # Problems that were under way when a worker died.
        # With each, whether it went to the user's executor.
        self.under_way: dict[futures.Future[Chunk], tuple[Queue, list[int], bool]] = {}

    def __iter__(self) -> Iterator[list[Chunk]]:
        while self._waiting or self.under_way:
            capacity = self._places.capacity()
            while self._waiting and len(self.under_way) < capacity:
                self._hand_out(capacity)
            done, _ = futures.wait(self.under_way, 1, futures.FIRST_COMPLETED)
            yield [x for future in done for x in self._collect(future, *self.under_way.pop(future))]
            self._places.warn_of_doubts()

    def _hand_out(self, capacity: int) -> None:
        queue = self._waiting[0]
        # Smaller at the very end, so that the workers finish together.
        fair_share = queue.chunk if len(self._waiting) > 1 else 1 + len(queue.runs) // capacity
        size = 1 if queue.losses else min(queue.chunk, fair_share)
        runs, queue.runs = queue.runs[:size], queue.runs[size:]
        if not queue.runs:
            self._waiting.popleft()
        apart = queue.cell.problem in self._suspects
        future = self._places.submit(queue.cell, queue.task, runs, apart)
        self.under_way[future] = queue, runs, self._places.is_users

    def _collect(
        self, future: futures.Future[Chunk], queue: Queue, runs: list[int], was_users: bool
    ) -> list[Chunk]:
        try:
            chunk = future.result()
        except Exception as error:
            if type(error).__name__ == "KilledWorker":  # Dask's, also for the threads beside it.
                self._suspects.add(queue.cell.problem)
                is_to_blame = queue.losses >= _MOST_LOSSES
            elif isinstance(error, futures.BrokenExecutor):
                self._places.give_up_the_users(error)
                is_to_blame = len(runs) == 1 and not was_users
            else:
                raise
            if is_to_blame:
                return [Chunk([queue.cell.failure(run, error) for run in runs], environment())]
            self._waiting.append(replace(queue, runs=runs, losses=queue.losses + 1))
            return []
        if seconds := max(record.seconds for record in chunk.records):
            queue.chunk = max(1, min(int(_CHUNK_SECONDS / seconds), 8 * queue.chunk))
        return [chunk]


def run_cells(work: Sequence[Queue], executor: Any, workers: object, take: Take) -> None:
    with ExitStack() as cleanup:
        schedule = _Schedule(work, Places(executor, workers, take, cleanup))
        cleanup.callback(lambda: [future.cancel() for future in schedule.under_way])
        for chunks in schedule:
            take(chunks)
