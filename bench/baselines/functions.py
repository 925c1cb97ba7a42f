"""The test functions and the protein's energy, as the textbooks write them."""

from itertools import accumulate, pairwise
from math import cos, e, exp, pi, prod, sin, sqrt


def sphere(x):
    return sum(v * v for v in x)


def rastrigin(x):
    return sum(v * v - 10 * cos(2 * pi * v) + 10 for v in x)


def ackley(x):
    ripple = sum(cos(2 * pi * v) for v in x) / len(x)
    return -20 * exp(-0.2 * sqrt(sphere(x) / len(x))) - exp(ripple) + 20 + e


def griewank(x):
    return sphere(x) / 4000 - prod(cos(v / sqrt(i)) for i, v in enumerate(x, 1)) + 1


def rosenbrock(x):
    return sum(100 * (b - a * a) ** 2 + (a - 1) ** 2 for a, b in pairwise(x))


def weierstrass(x):
    def wave(v):
        return sum(0.5**k * cos(2 * pi * 3**k * (v + 0.5)) for k in range(21))

    return sum(map(wave, x)) - len(x) * wave(0)


def hgbat(x):
    return abs(sphere(x) ** 2 - sum(x) ** 2) ** 0.5 + (0.5 * sphere(x) + sum(x)) / len(x) + 0.5


def zakharov(x):
    weighted = sum(0.5 * i * v for i, v in enumerate(x, 1))
    return sphere(x) + weighted**2 + weighted**4


def schaffer_f6(pair):
    return 0.5 + (sin(sqrt(sphere(pair))) ** 2 - 0.5) / (1 + 0.001 * sphere(pair)) ** 2


def langermann(x):
    wells = [(3, 5, 1), (5, 2, 2), (2, 1, 5), (1, 4, 2), (7, 9, 3)]
    distances = [((x[0] - a) ** 2 + (x[1] - b) ** 2, c) for a, b, c in wells]
    return -sum(c * exp(-d / pi) * cos(pi * d) for d, c in distances)


def ring(x):
    return pairwise([*x, x[0]])


FUNCTIONS = {
    "sphere": sphere,
    "elliptic": lambda x: sum(1e6 ** (i / max(len(x) - 1, 1)) * v * v for i, v in enumerate(x)),
    "schwefel-1.2": lambda x: sphere(accumulate(x)),
    "schwefel-2.21": lambda x: max(map(abs, x)),
    "schwefel-2.22": lambda x: sum(map(abs, x)) + prod(map(abs, x)),
    "schwefel-2.26": lambda x: sum(418.9828872724338 - v * sin(sqrt(abs(v))) for v in x),
    "zakharov": zakharov,
    "rosenbrock": rosenbrock,
    "rastrigin": rastrigin,
    "ackley": ackley,
    "griewank": griewank,
    "weierstrass": weierstrass,
    "hgbat": hgbat,
    "schaffer": lambda x: sphere(x) ** 0.25 * (sin(50 * sphere(x) ** 0.1) ** 2 + 1),
    "schaffer-f6": lambda x: sum(map(schaffer_f6, ring(x))),
    "griewank-rosenbrock": lambda x: sum(griewank([rosenbrock(pair)]) for pair in ring(x)),
    "langermann": langermann,
}


def quartic_without_noise(x):
    return sum(i * v**4 for i, v in enumerate(x, 1))


def protein_energy(sequence, angles, space=2):
    thetas = angles[: len(sequence) - 2]
    if space == 2:
        bonds = [(cos(heading), sin(heading), 0.0) for heading in accumulate(thetas, initial=0.0)]
    else:
        turns = zip(thetas, [0.0, *angles[len(thetas) :]], strict=True)
        bonds = [(0.0, 1.0, 0.0), *((cos(t) * cos(b), sin(t) * cos(b), sin(b)) for t, b in turns)]
    places = [(0.0, 0.0, 0.0)]
    for bond in bonds:
        places.append([a + b for a, b in zip(places[-1], bond, strict=True)])
    attraction = {"AA": 1.0, "BB": 0.5, "AB": -0.5, "BA": -0.5}
    energy = sum(1 - cos(angle) for angle in thetas) / 4
    for i, (x, y, z) in enumerate(places):
        for j in range(i + 2, len(places)):
            r2 = (places[j][0] - x) ** 2 + (places[j][1] - y) ** 2 + (places[j][2] - z) ** 2
            energy += 4 * (r2**-6 - attraction[sequence[i] + sequence[j]] * r2**-3)
    return energy
