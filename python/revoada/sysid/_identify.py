"""`identify`."""

import time
from typing import Any

import numpy as np

from revoada._base import checks, limits
from revoada._base.arrays import Floats
from revoada._base.seeds import resolve_seed
from revoada._base.signals import Columns, Experiment, output_weights, read_records
from revoada._base.warn import warn
from revoada._display.progress import progress_bar
from revoada.sysid._dead_time import DeadTime, dead_times
from revoada.sysid._errors import Errors
from revoada.sysid._estimation import errors_of_estimate
from revoada.sysid._fitted import FittedNarmax
from revoada.sysid._judge import Candidate, Judge
from revoada.sysid._structure import Structure
from revoada.sysid._structure_search import StructureSearch

_PIECE, _PIECES = 2000, 10  # Of longer data, the search sees this many pieces of this length.
_LEAST_SAMPLES = 20
_USUAL_LAG = 10


def identify(
    u: Any,
    y: Any,
    *,
    max_time: float = 30.0,
    max_lag: int | None = None,
    max_degree: int = 5,
    max_terms: int = 80,
    seed: int | None = None,
    progress: bool = False,
) -> FittedNarmax:
    """Find a polynomial model that simulates the data: its lags, its terms and its parameters.

    Args:
        u: The inputs, a row per sample; or a list of such arrays, one for each record.
        y: The outputs, likewise. A record is split where a sample is masked.
        max_time: Seconds. It stops sooner when it finds nothing better.
        max_lag: The oldest sample that a term may use; less if a record is short. By default 10,
            and as many from the dead time of an input that acts later.
        max_degree: The most factors in a term.
        max_terms: The most terms in all.
        seed: Repeats the search, unless `max_time` ends it.
        progress: Whether to show a progress bar.
    """
    started = time.monotonic()
    max_time = checks.real("max_time", max_time, above=0)
    lag = checks.whole(
        "max_lag", _USUAL_LAG if max_lag is None else max_lag, at_least=1, at_most=200
    )
    degree = checks.whole("max_degree", max_degree, at_least=1, at_most=limits.MODEL_DEGREE)
    columns = Columns().of(u, y)
    records = read_records(u, y, None, None, columns, _LEAST_SAMPLES)
    most_terms = checks.whole("max_terms", max_terms, at_least=records[0][1].shape[1], at_most=300)
    if (shortest := min(len(y) for _, y in records)) < _LEAST_SAMPLES:
        raise ValueError(
            f"a record has {shortest} samples: identify needs at least {_LEAST_SAMPLES}"
        )
    if max(np.abs(signal).max(initial=0) for record in records for signal in record) > 1e100:
        raise ValueError("the signals exceed 1e100: scale them")
    lag, weights = min(lag, shortest // 5), output_weights(records)
    generator = np.random.default_rng(resolve_seed(seed))

    sample = _sample(records)
    delays = _usable_dead_times(sample, lag, max_lag is None)
    oldest = max([lag, *(x.lags(lag)[-1] for x in delays.values())])
    judge = Judge(sample, weights, oldest, generator)
    most_terms = min(most_terms, judge.count // 4)
    samples = sum(y.size for _, y in records)
    reserve = min(0.5 * max_time, 0.03 * max_time + 4e-7 * samples * most_terms)
    search = StructureSearch(
        judge, lag, delays, degree, most_terms, generator, started + max_time - reserve
    )
    with np.errstate(all="ignore"), progress_bar("Identify", progress) as show:

        def report(leader: Candidate) -> None:
            status = f"{len(leader.theta)} terms, relative error {leader.held_out**0.5:.3g}"
            show((time.monotonic() - started) / max_time, status)

        for candidate in search.run(_blanks(records), report):
            if fitted := _finish(candidate, records, weights, started + max_time - 0.5 * reserve):
                return fitted._reading(columns)
    raise ValueError("no model stays finite on these data")


def _usable_dead_times(records: list[Experiment], lag: int, may_add: bool) -> dict[int, DeadTime]:
    found, shortest = dead_times(records, lag), min(len(y) for _, y in records)
    usable = {j: x for j, x in found.items() if may_add and 2 * x.lags(lag)[-1] < shortest}
    for channel in found.keys() - usable.keys():
        advice = "leave out the shortest records" if may_add else "raise max_lag, or leave it out"
        warn(
            f"input {channel + 1} seems to act after a dead time of about {found[channel].lag} "
            f"samples, but the model's lags end at {lag}: {advice}"
        )
    return usable


def _sample(records: list[Experiment]) -> list[Experiment]:
    if sum(len(y) for _, y in records) <= 2 * _PIECE:
        return records
    pieces = [
        piece
        for record in records
        for piece in zip(*(np.array_split(x, -(-len(x) // _PIECE)) for x in record), strict=True)
    ]
    count = min(len(pieces), _PIECE * _PIECES * len(pieces) // sum(len(y) for _, y in pieces))
    return [pieces[i] for i in np.linspace(0, len(pieces) - 1, count).astype(int)]


def _blanks(records: list[Experiment]) -> list[Structure]:
    """The frames to search in: about zero or about the operating point, saturating, or
    rectified."""
    u, y = (np.concatenate(signals) for signals in zip(*records, strict=True))
    frames = dict.fromkeys(
        [(_operating_point(u), _operating_point(y)), ((0.0,) * u.shape[1], (0.0,) * y.shape[1])]
    )
    low, high = y.min(axis=0), y.max(axis=0)
    span = high - low

    def dwells(edge: Floats) -> Any:
        return np.sum(np.abs(y - edge) <= 0.002 * span, axis=0) > max(5, 0.01 * len(y))

    saturations: list[tuple[tuple[float, float], ...]] = [()]
    if dwells(low).any() or dwells(high).any():
        lower, upper = np.where(dwells(low), low, -np.inf), np.where(dwells(high), high, np.inf)
        saturations.append(tuple(zip(lower.tolist(), upper.tolist(), strict=True)))
    blanks = [Structure((), *frame, limit) for frame in frames for limit in saturations]
    if y.shape[1] == 1 and abs(low[0]) < 0.1 * span[0]:  # It comes down to zero and no further.
        blanks.append(Structure((), _operating_point(u), (0.0,), rectified=True))
    return blanks


def _operating_point(signals: Floats) -> tuple[float, ...]:
    """A round number near the mean of each signal that stays well to one side of zero."""
    return tuple(
        round(float(mean), 1 - int(np.floor(np.log10(deviation))))
        if abs(mean) > 1.2 * deviation > 0
        else 0.0
        for mean, deviation in zip(signals.mean(axis=0), signals.std(axis=0), strict=True)
    )


def _finish(
    candidate: Candidate, records: list[Experiment], weights: Floats, deadline: float
) -> FittedNarmax | None:
    """Refits on all the data, unless it runs away there."""
    terms, theta = candidate.structure.terms, candidate.theta
    order = sorted(
        range(len(terms)),
        key=lambda i: (
            terms[i].output,
            len(terms[i].factors),
            [(x.kind != "y", x) for x in terms[i].factors],
        ),
    )
    structure, theta = candidate.structure.with_terms(terms[i] for i in order), theta[order]
    errors = Errors(structure, [structure.shifted(*x) for x in records], weights, structure.lag)
    if not np.mean(errors.residuals(theta) ** 2) < 1 + 4 * candidate.mean_square:
        return None
    theta = errors.refine(theta, 50, 1e-7, deadline=deadline)
    return FittedNarmax(
        structure, theta, errors_of_estimate(errors, theta), errors.root_mean_square(theta)
    )
