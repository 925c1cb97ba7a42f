"""Revoada minimizes functions that have no usable gradient. Start with `minimize`."""

import importlib as _importlib
import os as _os
import typing as _typing

from revoada import _core, fuzzy, problems, random
from revoada._formula.formula import Formula
from revoada._methods.auto import Auto
from revoada._methods.base import Method
from revoada._methods.cmaes import CMAES
from revoada._methods.cuckoo import Cuckoo
from revoada._methods.differential_evolution import JDE, DifferentialEvolution, LShade
from revoada._methods.genetic import Genetic
from revoada._methods.grey_wolf import GreyWolf
from revoada._methods.names import method, method_names
from revoada._methods.particle_swarm import ParticleSwarm
from revoada._methods.quantum import Pulses, QuantumBinary, QuantumReal
from revoada._methods.sine_cosine import GaussianSineCosine, SineCosine
from revoada._minimize import maximize, minimize
from revoada._optimizer import Optimizer
from revoada._problem import Problem
from revoada._result import History, Result
from revoada._scipy import scipy_method
from revoada._stopping import Stall
from revoada._version import __version__

# These load at first use, which keeps `import revoada` quick.
_LAZY_MODULES = ("folding", "neural", "observers", "plot", "stats", "sysid")
_LAZY_NAMES = {"compare": "_study.compare", "Study": "_study.study"}
if _typing.TYPE_CHECKING:
    from revoada import folding, neural, observers, plot, stats, sysid
    from revoada._study.compare import compare
    from revoada._study.study import Study
else:

    def __getattr__(name):
        if name in _LAZY_MODULES:
            return _importlib.import_module(f"revoada.{name}")
        if name not in _LAZY_NAMES:
            raise AttributeError(f"module 'revoada' has no attribute {name!r}")
        globals()[name] = getattr(_importlib.import_module(f"revoada.{_LAZY_NAMES[name]}"), name)
        return globals()[name]


def __dir__() -> list[str]:
    return __all__


__all__ = [
    "CMAES",
    "JDE",
    "Auto",
    "Cuckoo",
    "DifferentialEvolution",
    "Formula",
    "GaussianSineCosine",
    "Genetic",
    "GreyWolf",
    "History",
    "LShade",
    "Method",
    "Optimizer",
    "ParticleSwarm",
    "Problem",
    "Pulses",
    "QuantumBinary",
    "QuantumReal",
    "Result",
    "SineCosine",
    "Stall",
    "Study",
    "__version__",
    "compare",
    "folding",
    "fuzzy",
    "get_include",
    "maximize",
    "method",
    "method_names",
    "minimize",
    "neural",
    "observers",
    "plot",
    "problems",
    "random",
    "scipy_method",
    "simd_level",
    "stats",
    "sysid",
]


def simd_level() -> str:
    """The instruction set in use: "avx512", "avx2" or "baseline". REVOADA_SIMD overrides it."""
    return _core.simd_level


def get_include() -> str:
    """The folder of `revoada.h`, for building a C or Cython module."""
    return _os.path.join(_os.path.dirname(__file__), "include")
