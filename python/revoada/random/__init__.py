"""Sources of random numbers, for a method's draw sites or for use alone."""

from revoada.random._source import Source, Uniform

__all__ = ["Source", "Uniform"]
