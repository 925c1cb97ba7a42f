import numpy as np
import pytest

import revoada as rv
from own_methods import Broken, Walk


class Unseeded(Walk):
    def ask(self, progress):
        return super().ask(progress) + 1e-9 * np.random.normal()  # noqa: NPY002


class Forgetful(Walk):
    def set_state(self, state):
        self.least = state["least"]


class Deaf(Walk):
    def tell(self, points, values):
        pass


class InMetres(Walk):
    def ask(self, progress):
        self.width = np.full(len(self.x), 10.0)
        return super().ask(progress)


class Proportional(Walk):
    def ask(self, progress):
        return super().ask(progress) + 0 * getattr(self, "shares", 0)

    def tell(self, points, values):
        super().tell(points, values)
        self.shares = (values / values.sum()).max()


def test_a_sound_method_passes():
    report = rv.check_method(Walk(), max_evals=800)
    assert report
    assert str(report).startswith("Walk(step=0.3, size=8, source=None) passed 11 of 11 checks.")


@pytest.mark.parametrize(
    ("method", "words"),
    [
        (Unseeded(), "FAILED  One seed gives one result"),
        (Unseeded(), "FAILED  It leaves the global generators"),
        (Forgetful(), "FAILED  A saved run"),
        (Deaf(), "FAILED  It does better than random"),
        (InMetres(), "FAILED  The units"),
        (Proportional(), "FAILED  It bears values"),
        (Broken(), "ZeroDivisionError in ask (own_methods.py, line"),
        ("gwo", "FAILED  It does not favour the centre"),
    ],
)
def test_a_fault_is_put_in_words(method, words):
    report = rv.check_method(method, max_evals=800)
    assert not report.passed
    assert words in str(report)
