"""One run of CMA-ES as in Hansen's tutorial (2016), with a Cholesky root and no restart."""

from math import exp, hypot, log, sqrt

from baselines.search import argmin, normal, ranking


def search(run, options):
    n, size, diagonal = run.dimension, options.population, options.covariance == "diagonal"
    weights, mu_eff, c_sigma, d_sigma, c_c, c_1, c_mu = rates(n, size, diagonal, options.active)
    parents, expected_norm = size // 2, sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))
    widths = [high - low for low, high in run.bounds]

    opening = run.random_population(size)
    best = opening[argmin((yield opening))]
    mean = [unfold(x, *box) for x, box in zip(best, run.bounds, strict=True)]
    sigma, p_sigma, p_c = options.step, [0.0] * n, [0.0] * n
    c = root = [[float(i == j) for j in range(n)] for i in range(n)]
    generation = stale = 0
    while True:
        zs = [[normal(run.site("normal")) for _ in range(n)] for _ in range(size)]
        ys = [[sum(a * b for a, b in zip(row, z, strict=True)) for row in root] for z in zs]
        values = yield [
            [fold(mean[j] + sigma * widths[j] * y[j], *run.bounds[j]) for j in range(n)] for y in ys
        ]
        zs, ys = ([rows[k] for k in ranking(values)] for rows in (zs, ys))
        z_w, y_w = (
            [sum(weights[k] * rows[k][j] for k in range(parents)) for j in range(n)]
            for rows in (zs, ys)
        )
        mean = [mean[j] + sigma * widths[j] * y_w[j] for j in range(n)]

        generation += 1
        p_sigma = accumulate(p_sigma, z_w, c_sigma, mu_eff)
        length = hypot(*p_sigma) / expected_norm
        h = length / sqrt(1 - (1 - c_sigma) ** (2 * generation)) < 1.4 + 2 / (n + 1)
        p_c = accumulate(p_c, y_w, c_c, h * mu_eff)
        used = [w if w >= 0 else w * n / hypot(*z) ** 2 for w, z in zip(weights, zs, strict=True)]
        decay = 1 + c_1 * (1 - h) * c_c * (2 - c_c) - c_1 - c_mu * sum(weights)
        c = [
            [
                decay * c[i][j]
                + c_1 * p_c[i] * p_c[j]
                + c_mu * sum(w * y[i] * y[j] for w, y in zip(used, ys, strict=True))
                if i == j or not diagonal
                else 0.0
                for j in range(n)
            ]
            for i in range(n)
        ]
        sigma *= exp(min(1, c_sigma / d_sigma * (length - 1)))
        sigma = min(sigma, *(0.5 / sqrt(c[j][j]) for j in range(n)))
        stale += 1
        if diagonal or stale * n * (c_1 + c_mu) >= 0.5:
            root, stale = cholesky(c), 0


def accumulate(path, step, rate, mass):
    gain = sqrt(rate * (2 - rate) * mass)
    return [(1 - rate) * p + gain * s for p, s in zip(path, step, strict=True)]


def rates(n, size, diagonal, active):
    raw = [log((size + 1) / 2) - log(i + 1) for i in range(size)]
    good, bad = raw[: size // 2], raw[size // 2 :]
    mu_eff, mu_eff_bad = (sum(ws) ** 2 / sum(w * w for w in ws) for ws in (good, bad))
    c_sigma = (mu_eff + 2) / (n + mu_eff + 5)
    d_sigma = 1 + 2 * max(0, sqrt((mu_eff - 1) / (n + 1)) - 1) + c_sigma
    if diagonal:
        c_1 = 1 / (4 * (n + 1) ** 0.75 + mu_eff / 2)
        c_mu = min(1 - c_1, (mu_eff + 1 / mu_eff - 2 + size / (2 * (size + 5))) * c_1)
        c_c = sqrt(mu_eff * c_1) / 2
    else:
        c_1 = 2 / ((n + 1.3) ** 2 + mu_eff)
        c_mu = min(1 - c_1, 2 * (0.25 + mu_eff + 1 / mu_eff - 2) / ((n + 2) ** 2 + mu_eff))
        c_c = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)
    mass = min(1 + c_1 / c_mu, 1 + 2 * mu_eff_bad / (mu_eff + 2), (1 - c_1 - c_mu) / (n * c_mu))
    weights = [w / sum(good) for w in good] + [-active * mass * w / sum(bad) for w in bad]
    return weights, mu_eff, c_sigma, d_sigma, c_c, c_1, c_mu


def cholesky(c):
    root = [[0.0] * len(c) for _ in c]
    for i in range(len(c)):
        for j in range(i + 1):
            rest = c[i][j] - sum(root[i][k] * root[j][k] for k in range(j))
            root[i][j] = sqrt(rest) if i == j else rest / root[j][j]
    return root


def fold(x, low, high):
    margin = 0.05 * (high - low)
    left, right = low - margin, high + margin
    while not left <= x <= right:
        x = 2 * (left if x < left else right) - x
    if x < low + margin:
        return low + (x - left) ** 2 / (4 * margin)
    return high - (right - x) ** 2 / (4 * margin) if x > high - margin else x


def unfold(x, low, high):
    margin = 0.05 * (high - low)
    if x < low + margin:
        return low - margin + 2 * sqrt(margin * (x - low))
    return high + margin - 2 * sqrt(margin * (high - x)) if x > high - margin else x
