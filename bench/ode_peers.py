"""What people use today for ODEs: SciPy's recipes for a fit, and scalar integrators in numba.

Both get the model as Python source, generated from the benchmark's own formulas.
"""

import contextlib
import math
import time
import warnings

import numba
import numpy as np
import sympy
from scipy import integrate, optimize

# The explicit pair of Dormand and Prince, with the weights of its error in the last row.
C = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
A = np.zeros((8, 7))
A[1:6, :5] = integrate.RK45.A[1:]
A[6, :6], A[7] = integrate.RK45.B, integrate.RK45.E
# RODAS (Hairer and Wanner 1996): the stages' times, and the weights of states, moves and drift.
RC = np.array([0, 0.386, 0.21, 0.63, 1, 1])
RA, RM = np.zeros((6, 6)), np.zeros((6, 6))
RA[1, :1], RA[2, :2] = 1.544, [0.9466785280815826, 0.2557011698983284]
RA[3, :3] = 3.314825187068521, 2.896124015972201, 0.9986419139977817
RA[4:, :4] = 1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950
RA[5, 4] = 1
RM[1, :1], RM[2, :2] = -5.6688, [-2.430093356833875, -0.2063599157091915]
RM[3, :3] = -0.1073529058151375, -9.594562251023355, -20.47028614809616
RM[4, :4] = 7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160
RM[5, :3] = 8.083246795921522, -7.981132988064893, -31.52159432874371
RM[5, 3:5] = 16.31930543123136, -6.058818238834054
RD = np.array([0.25, -0.1043, 0.1035, -0.0362, 0, 0])


class Symbolic:
    """A problem of `ode_problems`, through SymPy."""

    def __init__(self, problem):
        self.t = sympy.Symbol("t")
        self.x, self.p = (sympy.symbols(list(x)) for x in (problem.rates, problem.bounds))
        names = {str(x): x for x in (*self.x, *self.p)}
        self.rates = sympy.Matrix([sympy.parse_expr(x, names) for x in problem.rates.values()])
        outputs = (problem.outputs or {x: x for x in problem.rates}).values()
        self.outputs = [sympy.parse_expr(x, names) for x in outputs]

    def function(self, expressions, modules="math"):
        return sympy.lambdify([self.t, self.x, self.p], expressions, modules, cse=True)

    def filling(self, expressions):
        """A compiled function that writes them into its last argument."""
        shared, values = sympy.cse(list(expressions), sympy.numbered_symbols("shared"))
        lines = [
            f"{name} = {kind}[{k}]" for kind in "xp" for k, name in enumerate(vars(self)[kind])
        ]
        lines = [x.replace("= x[", "= x_[").replace("= p[", "= p_[") for x in lines]
        lines += [f"{name} = {sympy.pycode(value)}" for name, value in shared]
        lines += [f"out[{k}] = {sympy.pycode(value)}" for k, value in enumerate(values)]
        exec("def fill(t, x_, p_, out):\n    " + "\n    ".join(lines), scope := {"math": math})
        return numba.njit(scope["fill"], inline="always", error_model="numpy")


def numba_integrator(problem, is_stiff):
    """The core's method and control of the step, for one trajectory after another."""
    model = Symbolic(problem)
    n, rates = len(model.x), model.filling(model.rates)
    slopes = model.filling([*model.rates.jacobian(model.x), *model.rates.diff(model.t)])

    @numba.njit(inline="always", error_model="numpy")
    def explicit_step(t, h, x, p, k, end, error, _):
        for s in range(1, 7):
            for i in range(n):
                total = 0.0
                for j in range(s):
                    total += A[s, j] * k[j, i]
                end[i] = x[i] + h * total
            rates(t + C[s] * h, end, p, k[s])
        for i in range(n):
            total = 0.0
            for j in range(7):
                total += A[7, j] * k[j, i]
            error[i] = h * total

    @numba.njit(inline="always", error_model="numpy")
    def stiff_step(t, h, x, p, k, end, error, m):
        slopes(t, x, p, m)
        for i in range(n * n):
            m[i] = -m[i]
        for i in range(n):
            m[i * n + i] += 4 / h
            for j in range(i):
                factor = m[i * n + j] = m[i * n + j] * m[j * n + j]
                for later in range(j + 1, n if factor != 0 else 0):
                    m[i * n + later] -= factor * m[j * n + later]
            m[i * n + i] = 1 / m[i * n + i]
        for s in range(6):
            for i in range(n):
                total = x[i]
                for j in range(s):
                    total += RA[s, j] * k[j, i]
                end[i] = total
            rates(t + RC[s] * h, end, p, error)
            for i in range(n):
                total = 0.0
                for j in range(s):
                    total += RM[s, j] * k[j, i]
                total = error[i] + total / h + h * RD[s] * m[n * n + i]
                for j in range(i):
                    total -= m[i * n + j] * k[s, j]
                k[s, i] = total
            for i in range(n - 1, -1, -1):
                total = k[s, i]
                for j in range(i + 1, n):
                    total -= m[i * n + j] * k[s, j]
                k[s, i] = total * m[i * n + i]
        for i in range(n):
            error[i] = k[5, i]
            end[i] += k[5, i]

    step, power = (stiff_step, -0.25) if is_stiff else (explicit_step, -0.2)

    @numba.njit(error_model="numpy")
    def run(starts, parameters, times, tolerance, floors):
        states = np.empty((len(starts), len(times), n))
        k, m, x, end, error = (
            np.empty((7, n)),
            np.empty(n * n + n),
            np.empty(n),
            np.empty(n),
            np.empty(n),
        )
        for row in range(len(starts)):
            x[:], p, t, wanted = starts[row], parameters[row], 0.0, np.inf
            rates(t, x, p, k[0])
            for sample, stop in enumerate(times):
                while t < stop:
                    arrives = 1.05 * wanted >= stop - t
                    h = stop - t if arrives else wanted
                    step(t, h, x, p, k, end, error, m)
                    worst = 1e-30
                    for i in range(n):
                        size = abs(error[i]) / (tolerance * max(abs(x[i]), abs(end[i])) + floors[i])
                        worst = max(worst, size) if size < np.inf else np.inf
                    proposed = h * min(max(0.9 * worst**power, 0.1), 6.0)
                    keeps = arrives and h < proposed < wanted < np.inf
                    wanted = wanted if keeps else proposed
                    if worst <= 1:
                        t = stop if arrives else t + h
                        for i in range(n):
                            x[i], k[0, i] = end[i], k[6, i]
                for i in range(n):
                    states[row, sample, i] = x[i]
        return states

    return run


class TooLate(Exception):
    pass


class ScipyFit:
    """`odeint` inside `least_squares` from 20 starts, or inside differential evolution. Both search
    the logarithms, and are run again until they come within 0.1% of the optimum."""

    def __init__(self, problem, arguments):
        model = Symbolic(problem)
        self.rates, self.outputs = (
            model.function(list(model.rates)),
            model.function(model.outputs, "numpy"),
        )
        self.problem, self.times = problem, np.append(0, arguments["t"])
        self.measured = np.array(list(arguments["data"].values()))
        self.sigma = np.array(problem.sigma or [1.0])[:, None]
        ranges = [
            *problem.bounds.values(),
            *(x for x in problem.initial.values() if isinstance(x, tuple)),
        ]
        self.box = np.log([(low or 1e-9 * high, high) for low, high in ranges])
        self.least_error = 1e-6 * self.sigma.min() if problem.sigma else 1e-9

    def residuals(self, logarithms):
        values, count = np.exp(logarithms).tolist(), len(self.problem.bounds)
        p, fitted = values[:count], iter(values[count:])
        start = [
            next(fitted) if isinstance(x := self.problem.initial[k], tuple) else x
            for k in self.problem.rates
        ]
        accuracy = {"rtol": 1e-6, "atol": self.least_error, "mxstep": 2000}
        residuals = np.full(self.measured.shape, np.nan)
        with contextlib.suppress(ArithmeticError, integrate.ODEintWarning):
            x = integrate.odeint(
                lambda t, x: self.rates(t, x.tolist(), p),
                start,
                self.times,
                tfirst=True,
                **accuracy,
            )
            residuals = (self.outputs(0, x[1:].T, p) - self.measured) / self.sigma
        residuals = np.clip(np.nan_to_num(residuals.ravel(), nan=1e9), -1e9, 1e9)
        if residuals @ residuals < 1.001 * self.problem.least:
            self.reached = min(self.reached, time.process_time())
        if time.process_time() > self.deadline:
            raise TooLate
        return residuals

    def restarts(self, rng):
        options = {"bounds": self.box.T, "max_nfev": 100, "diff_step": 1e-4}
        for start in rng.uniform(*self.box.T, (20, len(self.box))):
            optimize.least_squares(self.residuals, start, **options)

    def evolution(self, rng):
        optimize.differential_evolution(
            lambda x: np.sum(self.residuals(x) ** 2), self.box, seed=rng
        )

    def seconds(self, recipe, seed, limit):
        """Until it has finished, and until it was first there; at most the limit."""
        rng, started = np.random.default_rng(seed), time.process_time()
        self.deadline, self.reached = started + limit, math.inf
        with contextlib.suppress(TooLate), np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("error", integrate.ODEintWarning)
            while self.reached == math.inf:
                recipe(self, rng)
        ended = time.process_time()
        return ended - started, min(self.reached, ended) - started
