import math

from baselines.search import normal

MANTEGNA_C = {1.2: 2.941, 1.5: 2.737, 1.8: 2.206}


def sampler(body, tail, a, algorithm):
    """A function that returns one Lévy step of index `a`."""
    wave = math.gamma(1 + a) * math.sin(math.pi * a / 2)
    sigma = (wave / (math.gamma((1 + a) / 2) * a * 2 ** ((a - 1) / 2))) ** (1 / a)
    k = a * math.gamma((a + 1) / (2 * a)) / math.gamma(1 / a)
    k *= (a * math.gamma((a + 1) / 2) / wave) ** (1 / a)

    def simple():
        return sigma * normal(body) / abs(normal(tail)) ** (1 / a)

    def mantegna():
        v = simple()
        return ((k - 1) * math.exp(-abs(v) / MANTEGNA_C[a]) + 1) * v

    def exact():
        angle, w = math.pi * (body() - 0.5), -math.log(tail())
        spread = (math.cos((1 - a) * angle) / w) ** ((1 - a) / a)
        return math.sin(a * angle) / math.cos(angle) ** (1 / a) * spread

    return {"simple": simple, "mantegna": mantegna, "exact": exact}[algorithm]
