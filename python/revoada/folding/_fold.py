"""`fold`."""

import time

from revoada import _core
from revoada._base import checks, limits
from revoada._base.seeds import key_of, resolve_seed
from revoada._display.progress import progress_bar
from revoada._parallel.workers import worker_count
from revoada._run.drive import SLICE_SECONDS
from revoada.folding._conformation import Fold
from revoada.folding._protein import ABProtein

DEFAULT_SECONDS = 10.0


def fold(
    protein: ABProtein | str,
    *,
    max_time: float | None = None,
    max_evals: int | None = None,
    target: float | None = None,
    seed: int | None = None,
    workers: int = -1,
    progress: bool = False,
) -> Fold:
    """Search for a protein's lowest energy, with its gradient and moves that suit a chain.

    Args:
        protein: Or an AB string, to fold in 2D.
        max_time: A budget of seconds. With no budget at all, 10.
        max_evals: A hard cap on evaluations of the energy. With it alone, the seed decides the
            result.
        target: Stop at an energy this low.
        workers: The number of threads; -1 for all cores.
        progress: Whether to show a progress bar.

    Raises:
        KeyboardInterrupt: On Ctrl-C. Its `result` attribute holds the best fold so far.
    """
    protein = ABProtein(protein) if isinstance(protein, str) else protein
    if not isinstance(protein, ABProtein):
        raise TypeError(f"protein must be an ABProtein, not {checks.brief(protein)}")
    checks.whole(
        "the length of a chain to fold", len(protein.sequence), at_most=limits.FOLDED_MONOMERS
    )
    seconds = DEFAULT_SECONDS if max_evals is None else float("inf")
    seconds = seconds if max_time is None else checks.real("max_time", max_time, above=0)
    budget = 2**53 if max_evals is None else checks.whole("max_evals", max_evals, at_least=1)
    target = None if target is None else checks.real("target", target)
    settings = {"max_evals": budget, "target": target, "threads": worker_count(workers)}
    seed, started = resolve_seed(seed), time.perf_counter()
    search = _core.FoldSearch(protein._settings() | settings, key_of(seed))

    def result(stop_reason: str) -> Fold:
        angles = search.angles if len(search.angles) else protein.bounds.mean(axis=1)
        elapsed = time.perf_counter() - started
        return Fold(
            protein, angles, protein(angles), search.evaluations, elapsed, stop_reason, seed
        )

    try:
        with progress_bar("Fold", progress) as show:
            elapsed = 0.0
            while not search.done and elapsed < seconds:
                search.advance(min(SLICE_SECONDS, seconds - elapsed))
                elapsed = time.perf_counter() - started
                show(
                    max(elapsed / seconds, search.evaluations / budget),
                    f"energy {search.energy:.4f}",
                )
    except KeyboardInterrupt as interrupt:
        interrupt.result = result("interrupted")  # type: ignore[attr-defined]
        raise
    reached = target is not None and search.energy <= target
    return result("target" if reached else "max_evals" if search.done else "max_time")
