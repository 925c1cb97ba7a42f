"""A model's free-run error on blocks of samples that its fit did not see."""

import itertools
from typing import NamedTuple

import numpy as np

from revoada._base.arrays import Floats
from revoada._fitting.least_squares import regularized_inverse
from revoada.sysid._errors import Errors
from revoada.sysid._starts import with_fitted_starts

_FOLDS = 6
_WORST = 10  # One block's mean square counts as at most this many variances of the output.


class Validation(NamedTuple):
    errors: Errors  # With the noise taken out of the initial outputs.
    residuals: Floats
    gram: Floats
    held_out: float  # The mean square in a run from the record's start.
    restarted: float  # And in runs that start from the measured outputs before each block.


class _Block(NamedTuple):
    record: int
    first: int
    end: int
    gram: Floats
    slope: Floats


def cross_validate(measured: Errors, theta: Floats) -> Validation | None:
    errors, cost_of_starts = with_fitted_starts(measured, theta)
    outputs, known = len(errors.weights), errors.known
    samples = sum(len(y) - known for _, y in errors.records)
    blocks, residuals = [], []
    for record, (jacobian, r) in enumerate(errors.linearized(theta)):
        residuals.append(r)
        length = len(r) // outputs
        parts = max(1, round(_FOLDS * length / samples))
        for first, end in itertools.pairwise(length * i // parts for i in range(parts + 1)):
            rows = slice(first * outputs, end * outputs)
            blocks.append(
                _Block(
                    record, first, end, jacobian[rows].T @ jacobian[rows], r[rows] @ jacobian[rows]
                )
            )
    gram, slope = (
        np.sum([x.gram for x in blocks], axis=0),
        np.sum([x.slope for x in blocks], axis=0),
    )
    if not np.isfinite(gram).all():
        return None

    def squares(source: Errors, parameters: Floats, block: _Block, start: int) -> float:
        u, y = (signal[start : block.end + known] for signal in source.records[block.record])
        r = source.of_record(parameters, u, y)[(block.first - start) * outputs :]
        return float(np.fmin(r @ r, _WORST * len(r)))

    held_out, restarted = cost_of_starts, 0.0
    for fold in filter(None, (blocks[i :: 2 * _FOLDS] for i in range(2 * _FOLDS))):
        # One Gauss-Newton step stands in for a refit without the fold.
        others = gram - sum(x.gram for x in fold) + np.diag(1e-12 * np.diag(gram))
        without = theta + regularized_inverse(others) @ (slope - sum(x.slope for x in fold))
        held_out += sum(squares(errors, without, x, 0) for x in fold)
        restarted += sum(squares(measured, without, x, x.first) for x in fold)
    count = samples * outputs
    return Validation(errors, np.concatenate(residuals), gram, held_out / count, restarted / count)
