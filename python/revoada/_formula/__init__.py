"""Formulas: text, to a graph of operations, to a tape that the core runs."""
