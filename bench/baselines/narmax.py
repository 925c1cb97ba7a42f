"""A NARMAX model, sample by sample. Equations are functions of (theta, y, u, e, k)."""


def run(equations, theta, u, y, known, measured_until):
    """Predicts from measured outputs before sample `measured_until`, and runs free from there."""
    out = [list(row) for row in y[:known]]
    past = [list(row) for row in out]
    residuals = [[0.0] * len(equations) for _ in out]
    for k in range(known, len(u)):
        out.append([equation(theta, past, u, residuals, k) for equation in equations])
        past.append(list(y[k]) if k < measured_until else out[k])
        residuals.append([a - b for a, b in zip(past[k], out[k], strict=True)])
    return out
