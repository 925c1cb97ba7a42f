"""Taking the noise out of the outputs that start a free run."""

import itertools

import numpy as np

from revoada._base.arrays import Floats
from revoada._fitting.least_squares import regularized_inverse
from revoada.sysid._errors import Errors

_START_SAMPLES = 400  # These tell what the initial outputs must have been.
_MOST_RECORDS = 12  # With more, one start has little say, and fitting them all is slow.


def with_fitted_starts(errors: Errors, theta: Floats) -> tuple[Errors, float]:
    """Otherwise terms and parameters are bent to cancel the transient of a noisy start.

    Also returns the squared distance of the new starts from the measured ones.
    """
    lag, known = errors.structure.output_lag, errors.known
    places = list(itertools.product(range(known - lag, known), range(len(errors.weights))))
    if not places or len(errors.records) > _MOST_RECORDS:
        return errors, 0.0
    records, cost = [], 0.0
    for u, y in errors.records:
        head = u[: known + _START_SAMPLES], y[: known + _START_SAMPLES].copy()
        before, slopes = errors.of_record(theta, *head), []
        for row, output in places:
            head[1][row, output] += 1e-6 / errors.weights[output]
            slopes.append((before - errors.of_record(theta, *head)) / 1e-6)
            head[1][row, output] = y[row, output]
        columns = np.array(slopes)
        moves = regularized_inverse(columns @ columns.T + np.eye(len(places))) @ (columns @ before)
        moved = y.copy()
        moved[known - lag : known] += moves.reshape(lag, -1) / errors.weights
        after = errors.of_record(theta, head[0], moved[: len(head[0])])
        helps = after @ after + moves @ moves < before @ before
        records.append((u, moved if helps else y))
        cost += float(moves @ moves) if helps else 0.0
    return Errors(errors.structure, records, errors.weights, known), cost
