"""The classic test functions, evaluated natively, with shift, rotation and noise."""

from revoada.problems._benchmark import Benchmark, get, names

__all__ = ["Benchmark", "get", "names"]
