"""The progress bar, on standard error."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

Show = Callable[[float, str], None]


_SILENT: AbstractContextManager[Show] = nullcontext(lambda share, status: None)


def progress_bar(title: str, wanted: bool) -> AbstractContextManager[Show]:
    """Yields a function that takes the share done and a few words of status."""
    return _bar(title) if wanted else _SILENT


@contextmanager
def _bar(title: str) -> Iterator[Show]:
    # Imported here, since Rich would otherwise slow every `import revoada`.
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        progress.TextColumn("{task.fields[status]}", markup=False),
        console=Console(stderr=True),
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(title, total=1.0, status="")
        yield lambda share, status: bar.update(task, completed=share, status=status)
