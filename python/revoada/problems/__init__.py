"""The classic test functions, evaluated natively, with shift, rotation and noise."""

from revoada.problems._benchmark import Benchmark, get, names
from revoada.problems._fronts import FrontBenchmark

__all__ = ["Benchmark", "FrontBenchmark", "get", "names"]
