"""The error between an ODE and its measurements, as a native problem."""

from typing import Any

import numpy as np

from revoada._base import checks
from revoada._dynamics.calibration import SCOUTED_QUANTILE, Calibration
from revoada._dynamics.trajectories import Accuracy
from revoada._model.problem import NativeProblem


class OdeProblem(NativeProblem):
    """What `ODE.problem` returns: the sum of squares, as a function of the unknowns."""

    _kernel = "ode"

    def __init__(self, calibration: Calibration, accuracy: Accuracy) -> None:
        parameters, plan, cells = calibration.parameters, calibration.plan, calibration.cells()
        checks.whole("the number of unknowns", len(parameters.free), at_least=1)
        self._names = tuple(parameters.free)
        self._describe(f"ODE of {', '.join(calibration.equations.rates)}", parameters.bounds, None)
        scouts = calibration.ranges.draw(np.random.default_rng(0), 64)
        sizes = plan.typical_sizes(cells.stops, accuracy, scouts, SCOUTED_QUANTILE)
        self._given = plan.settings(cells.stops, accuracy, sizes) | {
            "cells": cells.places,
            "measured": cells.measured,
            "weights": cells.weights,
        }
        self._question = [calibration.record(), list(accuracy)]

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of a point's coordinates."""
        return self._names or ()

    def _settings(self) -> dict[str, Any]:
        return self._given

    def _content(self) -> Any:
        return self._question
