"""State observers: a moving-horizon estimator, and the inverse maps of Berci (2008)."""

from revoada.observers._derivatives import derivatives
from revoada.observers._horizon import HorizonObserver
from revoada.observers._neural import AdaptiveNeuralObserver, NeuralObserver, load
from revoada.observers._observer import Observer
from revoada.observers._plot import plot_estimates
from revoada.observers._rank import Observability
from revoada.observers._searching import EvolutionaryObserver, SwarmObserver
from revoada.observers._simulation import Trajectory
from revoada.observers._system import System

__all__ = [
    "AdaptiveNeuralObserver",
    "EvolutionaryObserver",
    "HorizonObserver",
    "NeuralObserver",
    "Observability",
    "Observer",
    "SwarmObserver",
    "System",
    "Trajectory",
    "derivatives",
    "load",
    "plot_estimates",
]
