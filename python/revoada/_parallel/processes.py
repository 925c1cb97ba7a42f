"""An executor of fresh interpreters.

Unlike those of `multiprocessing` they take lambdas, need no `__main__` guard, inherit no locks
from a fork, can be stopped in the middle of a call, and end when their parent does.
"""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from typing import Any

import cloudpickle

# The arguments are the length of the parent's `sys.path`, that, and then its `sys.argv`.
_BOOT = (
    "import sys; end = 2 + int(sys.argv[1]); "
    "sys.path[:], sys.argv[:] = sys.argv[2:end], sys.argv[end:]; "
    f"from {__name__} import serve; serve()"
)
_READY = b"The Revoada worker is ready.\n"


def _start_process() -> subprocess.Popen[bytes]:
    command = [sys.executable, "-c", _BOOT, *map(str, [len(sys.path), *sys.path, *sys.argv])]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)


def _await_start(process: Any) -> None:
    """What Python printed while it started is no reply."""
    while (line := process.stdout.readline()) and not line.endswith(_READY):
        print(line.decode(errors="replace"), end="", file=sys.stderr)


def _close(process: subprocess.Popen[bytes]) -> int:
    with contextlib.suppress(OSError), process:
        pass
    return process.wait()


class Processes(ThreadPoolExecutor):
    """Each thread relays calls to a process."""

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self._processes = [_start_process() for _ in range(count)]
        self._started: set[subprocess.Popen[bytes]] = set()
        self._closing, self._lock = False, threading.Lock()
        self._idle: queue.SimpleQueue[Any] = queue.SimpleQueue()
        for process in self._processes:
            self._idle.put(process)

    def submit(self, fun: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return super().submit(self._relay, cloudpickle.dumps((fun, args, kwargs)))

    def _relay(self, call: bytes) -> Any:
        process = self._idle.get()
        try:
            if process not in self._started:
                self._started.add(process)
                _await_start(process)
            pickle.dump(call, process.stdin)
            process.stdin.flush()
            reply = pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            status, process = _close(process), self._replacement(process)
            raise BrokenExecutor(
                f"a worker process died with exit code {status}: the objective may have "
                "crashed, exited or run out of memory"
            ) from None
        finally:
            self._idle.put(process)
        result, error, trace = pickle.loads(reply)
        if error is not None:
            raise error from RuntimeError(f"in a worker process:\n{trace}")
        return result

    def _replacement(self, dead: subprocess.Popen[bytes]) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closing:
                return dead
            self._processes.remove(dead)
            self._processes.append(_start_process())
            return self._processes[-1]

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Stops at once: nobody will read what is still being computed."""
        super().shutdown(wait=False, cancel_futures=True)
        with self._lock:
            self._closing = True
        for process in self._processes:
            process.kill()
        super().shutdown()
        for process in self._processes:
            _close(process)


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle.
    calls, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What the user's function reads or prints must not cross the pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    threading.Thread(target=_end_with_parent, args=(os.getppid(),), daemon=True).start()
    with contextlib.suppress(EOFError, BrokenPipeError):
        replies.write(_READY)
        while True:
            replies.flush()
            pickle.dump(_answer(pickle.load(calls)), replies)
    os._exit(0)


def _end_with_parent(parent: int) -> None:
    while os.getppid() == parent:
        threading.Event().wait(1)
    os._exit(0)


def _answer(call: bytes) -> bytes:
    try:
        fun, args, kwargs = pickle.loads(call)
        return bytes(cloudpickle.dumps((fun(*args, **kwargs), None, "")))
    except BaseException as error:
        return bytes(cloudpickle.dumps((None, _portable(error), traceback.format_exc())))


class _Bare:
    """Rebuilds an exception without its `__init__`, whose arguments may not be its `args`."""

    def __init__(self, error: BaseException) -> None:
        self.error = error

    def __reduce__(self) -> Any:
        return _bare_error, (type(self.error), self.error.args), vars(self.error)


def _bare_error(kind: type[BaseException], args: tuple[Any, ...]) -> BaseException:
    return kind.__new__(kind, *args)


def _portable(error: BaseException) -> Any:
    for form in (error, _Bare(error)):
        with contextlib.suppress(Exception):
            if str(pickle.loads(cloudpickle.dumps(form))) == str(error):
                return form
    return RuntimeError(f"{error!r}, which cannot be sent between processes")
