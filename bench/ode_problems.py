"""Eight published problems of ODE fitting. Their files are among the public data."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

import revoada as rv


class Problem(NamedTuple):
    rates: dict
    bounds: dict
    initial: dict
    least: float  # The sum of squares at the optimum.
    outputs: dict | None = None  # By default the states, in the order of the file's columns.
    sigma: tuple | None = None

    def arguments(self, file):
        """Those of `fit_ode`."""
        t, *columns = np.loadtxt(file, delimiter=",", skiprows=1).T
        model = rv.ODE(self.rates, self.outputs)
        data = dict(zip(model.outputs, columns, strict=True))
        sigma = self.sigma and dict(zip(model.outputs, self.sigma, strict=True))
        given = {"bounds": self.bounds, "initial": self.initial, "sigma": sigma, "t0": 0}
        return {"model": model, "t": t, "data": data} | given


def each(names, value):
    return dict.fromkeys(names.split(), value)


D = "((p2 + p5)*x1 + x2)"
K, R = "(1.25e-7*exp(-deg*t)*phos)", "(0.45/1.4)"
A, B = "(0.107*(A + 2*AA) + AB)", "(0.893*(B + 2*BB) + AB)"
PROBLEMS = {
    "pinene": Problem(
        {
            "x1": "-(p1 + p2)*x1",
            "x2": "p1*x1",
            "x3": "p2*x1 - (p3 + p4)*x3 + p5*x5",
            "x4": "p3*x3",
            "x5": "p4*x3 - p5*x5",
        },
        each("p1 p2 p3 p4 p5", (0, 1)),
        {"x1": 100} | each("x2 x3 x4 x5", 0),
        19.872167,
    ),
    "gasoil": Problem(
        {"x1": "-(p1 + p3)*x1**2", "x2": "p1*x1**2 - p2*x2"},
        each("p1 p2 p3", (0, 1000)),
        {"x1": 1, "x2": 0},
        5.2365958e-3,
    ),
    "methanol": Problem(
        {
            "x1": f"-(2*p2 - p1*x2/{D} + p3 + p4)*x1",
            "x2": f"p1*x1*(p2*x1 - x2)/{D} + p3*x1",
            "x3": f"p1*x1*(x2 + p5*x1)/{D} + p4*x1",
        },
        each("p1 p2 p3 p4 p5", (0, 100)),
        {"x1": 1, "x2": 0, "x3": 0},
        9.0222899e-3,
    ),
    "lynx_hare": Problem(
        {"hare": "hare*(a - b*lynx)", "lynx": "lynx*(d*hare - c)"},
        each("a c", (0, 10)) | each("b d", (0, 1)),
        each("hare lynx", (1, 100)),
        594.74456,
    ),
    "influenza": Problem(
        {"S": "-beta*S*I/763", "I": "beta*S*I/763 - gamma*I"},
        each("beta gamma", (0, 100)),
        {"S": 762, "I": 1},
        4121.9415,
        {"in_bed": "I"},
    ),
    "theophylline": Problem(
        {"G": "-ka*G", "C": "ka*G/V - ke*C"},
        each("ka ke", (0, 100)) | {"V": (0.001, 100)},
        {"G": 4.02, "C": 0},
        4.286009,
        {"conc": "C"},
    ),
    "robertson": Problem(
        {"a": "-k1*a + k3*b*c", "b": "k1*a - k3*b*c - k2*b**2", "c": "k2*b**2"},
        each("k1 k2 k3", (1e-4, 1e9)),
        {"a": 1, "b": 0, "c": 0},
        45.469307,
        sigma=(0.01, 3.6e-7, 0.01),
    ),
    "boehm": Problem(
        {
            "A": f"-2*{K}*A**2 - {K}*A*B + {R}*(2*exp_homo*nAA + exp_het*nAB)",
            "B": f"-2*{K}*B**2 - {K}*A*B + {R}*(2*exp_homo*nBB + exp_het*nAB)",
            "AB": f"{K}*A*B - imp_het*AB",
            "AA": f"{K}*A**2 - imp_homo*AA",
            "BB": f"{K}*B**2 - imp_homo*BB",
            "nAB": f"imp_het*AB/{R} - exp_het*nAB",
            "nAA": f"imp_homo*AA/{R} - exp_homo*nAA",
            "nBB": f"imp_homo*BB/{R} - exp_homo*nBB",
        },
        each("deg exp_het exp_homo imp_het imp_homo phos", (1e-5, 1e5)),
        {"A": 207.6 * 0.693, "B": 207.6 * 0.307} | each("AB AA BB nAB nAA nBB", 0),
        47.97654,
        {
            "pSTAT5A": f"100*(AB + 2*0.107*AA)/{A}",
            "pSTAT5B": f"100*(AB + 2*0.893*BB)/{B}",
            "rSTAT5A": f"100*{A}/({A} + {B})",
        },
        (3.85261197844677, 6.59147818673419, 3.15271275648527),
    ),
}


def arguments_of(name, folder):
    return PROBLEMS[name].arguments(Path(folder, "ode", f"{name}.csv"))
