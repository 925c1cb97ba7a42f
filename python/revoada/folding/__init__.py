"""AB off-lattice proteins (Stillinger, Head-Gordon and Hirshfeld 1993)."""

from revoada.folding._protein import ABProtein

__all__ = ["ABProtein"]
