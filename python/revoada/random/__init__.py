"""Sources of random numbers, for a method's draw sites or for use alone, and Lévy samplers."""

from revoada.random._chaotic import (
    ChaoticMap,
    Chebyshev,
    Circle,
    Gauss,
    Henon,
    Intermittency,
    Iterative,
    Kent,
    Liebovitch,
    Logistic,
    Lozi,
    Piecewise,
    Sine,
    Singer,
    Sinusoidal,
    Tent,
)
from revoada.random._distributions import Beta, Cauchy, Exponential, Gaussian, Levy, Rayleigh
from revoada.random._levy import levy, levy_flight, unit_vectors
from revoada.random._source import Source, Uniform

__all__ = [
    "Beta",
    "Cauchy",
    "ChaoticMap",
    "Chebyshev",
    "Circle",
    "Exponential",
    "Gauss",
    "Gaussian",
    "Henon",
    "Intermittency",
    "Iterative",
    "Kent",
    "Levy",
    "Liebovitch",
    "Logistic",
    "Lozi",
    "Piecewise",
    "Rayleigh",
    "Sine",
    "Singer",
    "Sinusoidal",
    "Source",
    "Tent",
    "Uniform",
    "levy",
    "levy_flight",
    "unit_vectors",
]
