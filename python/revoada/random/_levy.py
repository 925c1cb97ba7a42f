"""Lévy-stable steps."""

from revoada import _checks


def check_index(index: object, algorithm: str) -> float:
    name = f"the index of the {algorithm} sampler"
    if algorithm == "mantegna":
        return _checks.real(name, index, at_least=0.75, at_most=1.99)
    if algorithm == "simple":
        return _checks.real(name, index, at_least=0.1, below=2)
    return _checks.real(name, index, at_least=0.1, at_most=2)
