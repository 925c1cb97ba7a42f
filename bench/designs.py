"""Three classic constrained designs: how often `auto` reaches the best known value to 1e-4."""

import revoada as rv
from timing import print_header, print_row

_MOMENT, _RADIUS = "(6000*(14 + l/2))", "sqrt(l^2/4 + ((h + t)/2)^2)"
_PRIMARY = "(6000/(sqrt(2)*h*l))"
_SECONDARY = f"({_MOMENT}*{_RADIUS}/(2*sqrt(2)*h*l*(l^2/12 + ((h + t)/2)^2)))"
_SHEAR = f"sqrt({_PRIMARY}^2 + {_PRIMARY}*{_SECONDARY}*l/{_RADIUS} + {_SECONDARY}^2)"

# The best known value, and the arguments of `minimize`.
DESIGNS = {
    "Welded beam": (
        1.724852,
        {
            "fun": "1.10471*h^2*l + 0.04811*t*b*(14 + l)",
            "bounds": {"h": (0.1, 2), "l": (0.1, 10), "t": (0.1, 10), "b": (0.1, 2)},
            "constraints": [
                f"{_SHEAR} <= 13600",
                "6*6000*14/(b*t^2) <= 30000",
                "h <= b",
                "0.10471*h^2 + 0.04811*t*b*(14 + l) <= 5",
                "h >= 0.125",
                "4*6000*14^3/(30e6*t^3*b) <= 0.25",
                "4.013*30e6*sqrt(t^2*b^6/36)/14^2*(1 - t/28*sqrt(30/48)) >= 6000",
            ],
        },
    ),
    "Pressure vessel": (
        6059.714335,
        {
            "fun": "0.6224*s/16*r*l + 1.7781*h/16*r^2 + 3.1661*(s/16)^2*l + 19.84*(s/16)^2*r",
            "bounds": {"s": (1, 99), "h": (1, 99), "r": (10, 200), "l": (10, 200)},
            "integrality": ["s", "h"],
            "constraints": [
                "s/16 >= 0.0193*r",
                "h/16 >= 0.00954*r",
                "pi*r^2*l + 4/3*pi*r^3 >= 1296000",
            ],
        },
    ),
    "Tension spring": (
        0.01266523,
        {
            "fun": "(n + 2)*D*d^2",
            "bounds": {"d": (0.05, 2), "D": (0.25, 1.3), "n": (2, 15)},
            "constraints": [
                "D^3*n/(71785*d^4) >= 1",
                "(4*D^2 - d*D)/(12566*(D*d^3 - d^4)) + 1/(5108*d^2) <= 1",
                "140.45*d/(D^2*n) >= 1",
                "d + D <= 1.5",
            ],
        },
    ),
}


def successes(name, seeds, **settings):
    best, arguments = DESIGNS[name]
    results = [rv.minimize(**arguments, seed=seed, **settings) for seed in seeds]
    return sum(x.success and abs(x.fun - best) <= 1e-4 * min(1, best) for x in results)


if __name__ == "__main__":
    print_header("Design", "Best known", "Runs of 100 that reach it")
    for design, (best_known, _) in DESIGNS.items():
        print_row(design, best_known, successes(design, range(100)))
