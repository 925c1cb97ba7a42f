"""System identification: NARMAX models from measured signals, and curve fitting."""

from revoada._fitting.fit_curve import fit_curve
from revoada._fitting.result import Fit as CurveFit
from revoada._reading.columns import read_columns
from revoada.sysid._correlations import Correlations
from revoada.sysid._fitted import DivergenceError, FittedNarmax
from revoada.sysid._identify import identify
from revoada.sysid._narmax import Narmax

load = FittedNarmax.load

__all__ = [
    "Correlations",
    "CurveFit",
    "DivergenceError",
    "FittedNarmax",
    "Narmax",
    "fit_curve",
    "identify",
    "load",
    "read_columns",
]
