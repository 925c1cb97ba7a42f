"""Ten problems that mix choices with numbers or orders. Each draws its data from a generator, and
gives a function and its space."""

import itertools

import numpy as np

import revoada as rv


def _choices(count, options):
    return {f"c{k}": rv.Choice(range(options)) for k in range(count)}


def _rotation(rng, size):
    return np.linalg.qr(rng.standard_normal((size, size)))[0]


def kernel_ridge(rng):
    """The validation error of a regression, whose kernel decides which settings matter."""
    x = rng.standard_normal((80, 4)) * 10 ** rng.uniform(-1, 1, 4)
    unit = x / x.std(axis=0)
    y = np.sin(2 * unit[:, 0]) + unit[:, 1] * unit[:, 2] + 0.1 * rng.standard_normal(80)
    ranks = x.argsort(axis=0).argsort(axis=0) / 80
    scaled = {"none": x, "standard": unit, "rank": ranks, "tanh": np.tanh(x)}

    def error(kernel, scaling, ridge, width, degree, features):
        z = scaled[scaling][:, :features]
        gaps = z[:, None] - z[:50]
        gram = {
            "rbf": lambda: np.exp(-width * (gaps**2).sum(axis=2)),
            "laplace": lambda: np.exp(-width * abs(gaps).sum(axis=2)),
            "cauchy": lambda: (1 + width * (gaps**2).sum(axis=2)) ** -degree,
            "poly": lambda: (1 + width * z @ z[:50].T) ** degree,
        }[kernel]()
        weights = np.linalg.solve(gram[:50] + ridge * gram[0, 0] * np.eye(50), y[:50])
        return np.mean((gram[50:] @ weights - y[50:]) ** 2)

    return error, {
        "kernel": rv.Choice(["rbf", "laplace", "cauchy", "poly"]),
        "scaling": rv.Choice(list(scaled)),
        "ridge": rv.Real(1e-8, 10, log=True),
        "width": rv.Real(1e-4, 100, log=True),
        "degree": rv.Integer(1, 5),
        "features": rv.Integer(1, 4),
    }


def moving_bowl(rng):
    """Each option has a price, and moves the best place of the reals."""
    prices, shifts = rng.random((3, 6)), rng.uniform(-1, 1, (3, 6, 4))

    def cost(x, **choices):
        chosen = range(3), list(choices.values())
        return prices[chosen].sum() + ((x - shifts[chosen].sum(axis=0)) ** 2).sum()

    return cost, _choices(3, 6) | {"x": rv.Real(-4, 4, size=4)}


def catalogue_ellipsoid(rng):
    """Half of the coordinates of a turned ellipsoid come from shuffled catalogues."""
    tables = rng.permuted(np.tile(np.linspace(-4, 4, 8), (5, 1)), axis=1)
    matrix, centre = _rotation(rng, 10) * np.geomspace(1, 10, 10)[:, None], rng.uniform(-3, 3, 10)

    def cost(x, **choices):
        point = np.concatenate([x, tables[range(5), list(choices.values())]])
        return ((matrix @ (point - centre)) ** 2).sum()

    return cost, _choices(5, 8) | {"x": rv.Real(-5, 5, size=5)}


def catalogue_rastrigin(rng):
    tables, centre = rng.uniform(-4, 4, (4, 10)), rng.uniform(-2, 2, 9)

    def cost(x, steps, **choices):
        z = np.concatenate([x, steps / 4, tables[range(4), list(choices.values())]]) - centre
        return (z**2 + 10 * (1 - np.cos(2 * np.pi * z))).sum()

    numbers = {"x": rv.Real(-5, 5, size=3), "steps": rv.Integer(-20, 20, size=2)}
    return cost, _choices(4, 10) | numbers


def cantilever(rng):
    """The price of three segments, with penalties on their stress and on the tip's deflection."""
    price, stiffness, strength = rng.uniform([1, 50, 100], [6, 220, 600], (6, 3)).T
    area, inertia = np.array([(1, 1 / 12), (0.785, 0.049), (0.36, 0.049), (0.28, 0.029)]).T
    load, arms = rng.uniform(2, 6), np.array([1500.0, 1000.0, 500.0])

    def cost(depth, **choices):
        material, shape = np.reshape(list(choices.values()), (2, 3))
        second = inertia[shape] * depth**4
        stress = 1e3 * load * arms * depth / 2 / second / strength[material]
        sag = (load * (arms**3 - (arms - 500) ** 3) / (3 * stiffness[material] * second)).sum()
        excess = np.log(np.maximum([*stress, sag / 10], 1)).sum()
        return (price[material] * area[shape] * depth**2).sum() / 1e3 * (1 + 3 * excess)

    materials = {f"material{k}": rv.Choice(range(6)) for k in range(3)}
    shapes = {f"shape{k}": rv.Choice(range(4)) for k in range(3)}
    return cost, materials | shapes | {"depth": rv.Real(20, 300, log=True, size=3)}


def potts(rng):
    """Twelve choices that interact in pairs, and two fields that act on them all."""
    pairs = rng.permutation(list(itertools.combinations(range(12), 2)))[:24]
    couplings, charges = rng.random((24, 4, 4)), rng.normal(0, 0.2, (12, 4, 2))

    def energy(field, **choices):
        state = np.array(list(choices.values()))
        bonds = couplings[range(24), state[pairs[:, 0]], state[pairs[:, 1]]].sum()
        return bonds + ((field - charges[range(12), state].sum(axis=0)) ** 2).sum()

    return energy, _choices(12, 4) | {"field": rv.Real(-3, 3, size=2)}


def schedule(rng):
    """Ten jobs on one machine: lateness, changeovers, and the energy that speed costs."""
    work, due, weight = rng.uniform([1, 5, 1], [6, 30, 4], (10, 3)).T
    changeover, power = rng.uniform(0, 2, (3, 10, 10)), rng.uniform(0.5, 1, 3)

    def cost(order, speed, machine):
        waits = np.append(0, changeover[machine, order[:-1], order[1:]])
        late = np.cumsum(waits + (work / speed)[order]) - due[order]
        return weight[order] @ np.maximum(late, 0) + power[machine] * work @ speed**2

    return cost, {
        "order": rv.Permutation(10),
        "speed": rv.Real(0.5, 3, size=10),
        "machine": rv.Choice(range(3)),
    }


def tour_of_discs(rng):
    """A closed path that touches each of twelve discs somewhere on its rim."""
    centres, radii = rng.random(12) + 1j * rng.random(12), rng.uniform(0.03, 0.1, 12)

    def length(order, angle):
        stops = (centres + radii * np.exp(1j * angle))[order]
        return abs(stops - np.roll(stops, 1)).sum()

    return length, {"order": rv.Permutation(12), "angle": rv.Real(-np.pi, np.pi, size=12)}


def basis_functions(rng):
    """A curve as a sum of three shapes, each with a rate and a weight."""
    t = np.linspace(0.05, 2, 40)
    shapes = [np.sin, np.cos, np.tanh, np.sqrt, np.log1p, np.sinc, lambda z: np.exp(-z)]

    def curve(rate, weight, **choices):
        return sum(w * shapes[c](r * t) for r, w, c in zip(rate, weight, choices.values()))  # noqa: B905

    truth = dict(zip("abc", rng.permutation(7), strict=False))
    y = curve(rng.uniform(1, 8, 3), rng.uniform(0.5, 2, 3), **truth) + rng.normal(0, 0.05, 40)
    numbers = {"rate": rv.Real(0.1, 20, log=True, size=3), "weight": rv.Real(-3, 3, size=3)}
    return lambda **params: np.std(curve(**params) - y), _choices(3, 7) | numbers


def recipes(rng):
    """Each of twelve recipes has a narrow optimum of its own; a second choice scales it."""
    floors, centres = rng.uniform(1, 3, 12), rng.uniform(-1, 1, (12, 5))
    turns = [_rotation(rng, 5) * np.geomspace(0.5, 3, 5)[:, None] for _ in range(12)]
    factors = rng.uniform(1, 1.5, (12, 3))

    def loss(recipe, variant, rate, layers, x):
        z = np.array([np.log10(rate) / 2 + 1.5, layers / 6 - 1, *x]) - centres[recipe]
        return factors[recipe, variant] * floors[recipe] + np.log1p(
            ((turns[recipe] @ z) ** 2).sum()
        )

    return loss, {
        "recipe": rv.Choice(range(12)),
        "variant": rv.Choice(range(3)),
        "rate": rv.Real(1e-6, 1, log=True),
        "layers": rv.Integer(1, 12),
        "x": rv.Real(-2, 2, size=3),
    }


PROBLEMS = [
    *(kernel_ridge, moving_bowl, catalogue_ellipsoid, catalogue_rastrigin, cantilever),
    *(potts, schedule, tour_of_discs, basis_functions, recipes),
]
