"""Hands out runs in chunks of about a fifth of a second, and collects their records."""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from revoada._parallel.parcel import Parcel
from revoada._parallel.workers import start_processes, worker_count
from revoada._study.cells import Cell
from revoada._study.records import StoredRun

_CHUNK_SECONDS = 0.2
_Take = Callable[[list[StoredRun]], None]


@dataclass
class _Queue:
    """What is left of one cell."""

    parcel: Parcel[Cell]
    runs: list[int]
    chunk: int = 1  # Until a run has been timed.
    crashes: bool = False


class _Abandoned(BaseException):
    """Ends a run in a thread once nobody waits for it. No `except Exception` may swallow it."""


def _run_chunk(parcel: Parcel[Cell], runs: list[int], check: Any = None) -> list[StoredRun]:
    return list(parcel.content.run(runs, check))


class _Places:
    """Where chunks go: to the user's executor, or to threads or processes as suits the cell."""

    def __init__(self, executor: Any, workers: object, take: _Take, cleanup: ExitStack) -> None:
        self._take = take
        self._cleanup, self._count = cleanup, worker_count(workers)
        self._client = executor if hasattr(executor, "get_executor") else None
        self._given = self._client.get_executor(pure=False) if self._client else executor
        if executor is not None and not hasattr(self._given, "submit"):
            raise TypeError(f"executor must be a Dask client or an executor, not {executor!r}")
        self._threads = cleanup.enter_context(futures.ThreadPoolExecutor(self._count))
        self._processes: Any = None
        self._abandoned = threading.Event()
        cleanup.callback(self._abandoned.set)
        self._in_process: dict[str, bool] = {}

    def capacity(self) -> int:
        """Enough chunks under way that no worker waits. A cluster may grow as it goes."""
        if self._client:
            return 8 + 3 * sum(self._client.nthreads().values())
        if self._given:
            return 2 * int(getattr(self._given, "_max_workers", 16))
        return 1 if self._count == 1 else self._count + 1

    def submit(self, parcel: Parcel[Cell], runs: list[int]) -> futures.Future[list[StoredRun]]:
        if self._given:
            return self._given.submit(_run_chunk, parcel, runs)  # type: ignore[no-any-return]
        if self._count == 1:
            future: futures.Future[list[StoredRun]] = futures.Future()
            records: list[StoredRun] = []
            try:
                records += parcel.content.run(runs, None)
            except KeyboardInterrupt:
                self._take(records)
                raise
            future.set_result(records)
            return future
        problem = parcel.content.problem
        if problem not in self._in_process:
            self._in_process[problem] = (
                parcel.content.task.objective().calls_python and parcel.sendable()
            )
        if not self._in_process[problem]:
            return self._threads.submit(_run_chunk, parcel, runs, self._check)
        self._processes = self._processes or self._cleanup.enter_context(
            start_processes(self._count)
        )
        return self._processes.submit(_run_chunk, parcel, runs)  # type: ignore[no-any-return]

    def _check(self) -> None:
        if self._abandoned.is_set():
            raise _Abandoned


def run_cells(
    work: Sequence[tuple[Cell, list[int]]],
    executor: Any,
    workers: object,
    take: _Take,
) -> None:
    waiting = deque(_Queue(Parcel(cell), runs) for cell, runs in work if runs)
    under_way: dict[futures.Future[list[StoredRun]], tuple[_Queue, list[int]]] = {}
    with ExitStack() as cleanup:
        places = _Places(executor, workers, take, cleanup)
        cleanup.callback(lambda: [future.cancel() for future in under_way])
        while waiting or under_way:
            for queue, runs in _chunks(waiting, places.capacity(), len(under_way)):
                under_way[places.submit(queue.parcel, runs)] = queue, runs
            done, _ = futures.wait(under_way, 1, futures.FIRST_COMPLETED)
            take([x for future in done for x in _collect(future, *under_way.pop(future), waiting)])


def _chunks(waiting: deque[_Queue], capacity: int, busy: int) -> Iterator[tuple[_Queue, list[int]]]:
    for _ in range(capacity - busy):
        if not waiting:
            return
        queue = waiting[0]
        # Smaller at the very end, so that the workers finish together.
        fair_share = queue.chunk if len(waiting) > 1 else 1 + len(queue.runs) // capacity
        size = 1 if queue.crashes else min(queue.chunk, fair_share)
        runs, queue.runs = queue.runs[:size], queue.runs[size:]
        if not queue.runs:
            waiting.popleft()
        yield queue, runs


def _collect(
    future: futures.Future[list[StoredRun]], queue: _Queue, runs: list[int], waiting: deque[_Queue]
) -> list[StoredRun]:
    try:
        records = future.result()
    except Exception as error:
        if not isinstance(error, futures.BrokenExecutor) and type(error).__name__ != "KilledWorker":
            raise
        if len(runs) == 1:
            return [queue.parcel.content.failure(runs[0], error)]
        waiting.append(_Queue(queue.parcel, runs, crashes=True))  # Singly, to find the culprit.
        return []
    if seconds := max(record.seconds for record in records):
        queue.chunk = max(1, min(int(_CHUNK_SECONDS / seconds), 8 * queue.chunk))
    return records
