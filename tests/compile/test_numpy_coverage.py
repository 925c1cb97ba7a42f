"""Each expression is traced and compared with NumPy itself, on short arrays and in loops."""

import cmath
import functools
import math
import statistics

import numpy as np
import pytest
import scipy.integrate
import scipy.interpolate
import scipy.linalg
import scipy.optimize
import scipy.sparse
import scipy.spatial
import scipy.special
import scipy.stats

import revoada as rv

MODULES = {"np": np, "math": math, "cmath": cmath, "statistics": statistics, "functools": functools}
MODULES |= {x: getattr(scipy, x) for x in ("integrate", "interpolate", "linalg", "optimize")}
MODULES |= {x: getattr(scipy, x) for x in ("sparse", "spatial", "special", "stats")}

# Of `v`, a traced array as long as the data `t`, and of `m`, the same with three columns.
ON_ARRAYS = """
v[1:] - v[:-1]; v[::-1] * t; v[::3]; v[[0, 2, -1]]; v[t > 0.5]; v[2] * v; v[None].T * t[:3]
m[:, 1]; m[1]; m[-1, 2]; m.T[::-1]; m[..., None] * t[:2]; m.ravel("F"); m[[0, 1], [2, 0]]
v.sum(); v.mean(); v.std(); v.var(ddof=1); v.max(); v.min(); np.ptp(v); (1 + v / 99).prod()
m.sum(0); m.sum(axis=1); m.mean(axis=-1, keepdims=True); m.max(axis=0); m.std(axis=1); m.min()
np.average(v, weights=t); np.average(m, axis=0, weights=t); np.sum(v, where=t > 0.3)
np.nansum(np.sqrt(v)); np.nanmean(np.log(np.append(v, 1))); np.nanmax(np.sqrt(np.append(v, 1)))
v.cumsum(); np.cumsum(m, axis=0); m.cumsum(1); np.cumprod(1 + v / 99); np.maximum.accumulate(v)
np.add.reduce(m); np.multiply.outer(v, v[:2]); np.subtract.outer(v[:40], t)
np.diff(v); np.diff(m, 2, axis=0); np.diff(v, prepend=0); np.gradient(v); np.gradient(v, t**2)
np.gradient(m, 0.1, axis=0); integrate.trapezoid(v, t); integrate.simpson(v, x=t)
integrate.cumulative_trapezoid(v, dx=0.1, initial=0); np.ediff1d(v)
v @ v; t @ v; m.T @ m; m @ x[:3]; v @ m; np.dot(m, m[0]); v.dot(t); np.inner(v, t); np.vdot(v, t)
np.outer(v, x); np.outer(t, t) @ v; np.tensordot(m, m, (0, 0)); np.cross(m, x[:3]); np.kron(v, x)
np.einsum("ij,ik->jk", m, m); np.einsum("i,i", v, t); np.einsum("...j,j", m, x[:3])
np.einsum("ii", m[:3]); np.einsum("i,ij,j->", v, m, x[:3]); sparse.eye(len(t)).tocsr().toarray() @ v
np.linalg.norm(v); np.linalg.norm(v, 1); np.linalg.norm(v, np.inf); np.linalg.norm(m, axis=1)
np.linalg.norm(m); np.linalg.norm(m, 1); np.linalg.norm(v, 3); linalg.norm(v - t)
np.where(v > 0, v, t); np.where(t > 0.5, v, 0); np.clip(v, -0.2, t); v.clip(max=0.3)
np.select([v < 0, v < 0.5], [-v, v * v], 2); np.piecewise(v, [v < 0], [np.sin, lambda z: 2 * z])
v[v > 0].sum(); (v[v > 0] ** 2).sum(); len(v[v > 0]); v[v > -9].mean(); t[v > -9].max()
(v[v > 0] * t[v > 0]).sum(); v[np.where(v > 0)].sum(); np.linalg.norm(v[v > 0]); sum(v[v < 0])
(v > 0).sum(); np.count_nonzero(v > t); np.any(v > 0.9); np.all(v > -1.5); (v > 0) + (t > 0.5)
((v > 0) & (t < 0.5)) * 2; ~(v > 0) | (v > t); np.mean((v > 0) == (t > 0.5)); (v > 0) ^ (v > t)
np.interp(v, t, t**2); np.interp(t**2, t, v); np.interp(x[0], t, v)
np.interp(t, x**2 + [0, 5, 9, 14], x)
np.interp(v, [0, 1], [2, 3], left=-1, right=x[0]); np.searchsorted(t, v)
t[np.searchsorted(t[:-1], v)]
np.polyval(x, t); np.polyval([1, 2, 3], v); np.polynomial.polynomial.polyval(t, x); np.poly1d(x)(t)
np.poly1d([1, 2])(v); np.polynomial.Polynomial([1, 2, 3])(v)
np.polynomial.chebyshev.chebval(v, [1, 2, 3])
interpolate.CubicSpline(t, np.sin(t))(v)
interpolate.interp1d(t, t * t, fill_value="extrapolate")(v)
interpolate.interp1d(t, t * t)(np.clip(v, 0.1, 0.9))
interpolate.make_interp_spline(t, np.sin(t))(np.tanh(v) ** 2)
interpolate.interp1d(t, np.sin(t), "cubic", bounds_error=False, fill_value=(1, 2))(v)
np.concatenate([v, t, x]); np.concatenate(([0], v)); np.stack([v, t], 1); np.vstack([v, v])
np.r_[1, v, x[0]]
np.c_[v, t]; np.column_stack([v, t]); np.append(v, 1); np.insert(v, 1, x[0]); np.delete(v, 0)
np.roll(v, 2); np.flip(m, 0); np.tile(x, len(t)); np.repeat(v, 2); np.pad(v, 2)
np.pad(v, 1, "edge")
np.split(m, 3, axis=1)[1]; np.meshgrid(v[:9], x)[0]; np.atleast_2d(v); np.triu(m); np.diag(m)
np.convolve(v, x); np.convolve(v, [1, 2, 3], "same"); np.correlate(v, x); np.convolve(x, v, "valid")
np.sort(v); np.median(v); np.percentile(v, [10, 75]); v.argmax(); np.argmin(m, axis=1)
t[v.argmin()]
np.sort(m, axis=1); np.argsort(x); x[np.argsort(x)]; np.median(m, axis=1); m[np.argmax(v)]
np.corrcoef(v, t); np.cov(m, rowvar=False); np.linspace(x[0], x[1], len(t)); np.full(len(t), x[0])
np.zeros_like(v) + v; np.full_like(t, x[0]); np.array(v, dtype=float); np.asarray([v, t]); v.copy()
v.astype(int); np.round(v, 1); v.tolist(); np.fromiter((2 * z for z in v), float)
np.nan_to_num(np.log(v))
np.apply_along_axis(np.linalg.norm, 1, m[:5]); np.vectorize(lambda z: max(z, 0.0))(v); np.vander(x)
v % 0.3; v // 0.3; 2**v; abs(v) ** t; v**3; v**-2; -v; divmod(v, 0.7); np.sinc(v)
np.isclose(v, t, atol=0.3)
max(v); min(v); sum(v); sum(m); any(v > 0.9); all(z > -1 for z in v); sorted(v[:7], reverse=True)
abs(np.exp(1j * v).sum()); np.angle(1 + 1j * v); (1 / (x[0] + 1j * t)).imag; np.real((v + 1j) ** 3)
np.abs(np.fft.rfft(v)); np.abs(np.polyval(x, 1j * t)); np.sqrt(v + 0j).imag; np.log(v - 2j).real
np.abs(np.tanh(v + 1j * t)); np.abs(np.exp(1j * np.outer(t, t[:4])) @ x); (v * 1j).conj().imag
np.abs((v + 1j) ** x[0]); np.cos(v * (1 + 1j)).imag; np.abs(np.cumsum(v * 1j + t))
np.abs(np.prod(x + 1j))
special.erf(v); special.erfc(v); special.expit(v); special.gammaln(v * v); special.gamma(v + 4)
special.ndtr(v); special.logsumexp(m, axis=1); special.softmax(v); special.xlogy(t, v * v)
special.j0(v); special.jv(2, v); special.i0(v); special.psi(v + 4); special.ndtri(special.expit(v))
special.gammainc(2.5, v * v); special.betainc(2, 3, special.expit(v))
special.logit(special.expit(v))
special.betaln(v * v, 2); special.huber(0.5, v); special.log_softmax(v); special.erfinv(np.tanh(v))
stats.norm.logpdf(t, x[0], 1 + x[1] ** 2); stats.norm.cdf(v); stats.norm(x[0], 2).pdf(t)
stats.t.logpdf(v, df=4); stats.gamma.pdf(v, 2 + x[0] ** 2)
stats.poisson.logpmf(np.arange(len(t)), v * v)
stats.norm(0, 2).sf(v); stats.weibull_min.logpdf(t, 1 + x[0] ** 2, scale=2)
stats.norm.ppf(special.expit(v))
spatial.distance.pdist(m[:20]); spatial.distance.cdist(m, m[:2]); optimize.rosen(v)
"""

# Of `a` and `b`, single numbers, and of `s`, a small matrix.
ON_NUMBERS = """
math.sin(a) + math.cos(b); math.exp(a); math.log(a * a); math.log(a * a, 3); math.sqrt(abs(a))
math.atan2(a, b); math.hypot(a, b, 1); math.floor(a); math.ceil(a); math.pow(abs(a), b); math.erf(a)
math.gamma(a + 2); math.lgamma(a + 2); math.fabs(a); math.copysign(a, b); math.radians(a)
math.fmod(a, b)
math.fsum(x); math.prod(x); math.dist(x, x[::-1]); math.isnan(a); math.isclose(a, b, abs_tol=1)
math.tanh(a)
float(a); int(3 * a); round(3 * a); round(a, 2); abs(a); pow(a, 2); bool(a > 0); a.item(); a.real
max(a, b); min(a, b, 0); max([a, b]); max(z * z for z in x); max(x, key=abs); max((a, 1), (b, 2))[1]
(a > 0) + (b > 0); (float(a) > 0) + (float(b) > 0); a if a > b else b * b; a > 0 and b > 0
not a > b
-0.5 < a < 0.5; isinstance(a, float); isinstance(x, np.ndarray); np.isscalar(a); x.dtype == float
np.array([3.0, 1, 4])[int(abs(a) * 2.9)]; x[int(abs(a) * 3.9)]; s[int(a > 0), 1]
np.eye(3)[:, int(a > 0)]
abs(complex(a, b) ** 2); cmath.exp(1j * a).real; cmath.sqrt(a).imag; cmath.phase(complex(a, b))
(a + 1j).conjugate().imag
statistics.mean(x); statistics.stdev([a, b, 1.0]); functools.reduce(max, x); np.float64(a)
np.hypot(a, b)
np.linalg.solve(s, x[:3]); np.linalg.solve(s, s.T); np.linalg.inv(s); np.linalg.det(s)
np.linalg.slogdet(s)[1]
np.linalg.cholesky(s @ s.T + np.eye(3)); np.linalg.solve(np.tri(4), x); np.trace(s)
np.linalg.matrix_power(s, 3)
np.abs(np.linalg.solve(s + 1j * np.eye(3), np.ones(3))); linalg.solve(s, x[1:]); np.block([[s, s]])
np.abs(np.linalg.solve(s + 1j * np.arange(70)[:, None, None] * np.eye(3), np.ones((70, 3, 1))))
np.mean([a, b]); np.std((a, b, 1)); np.dot([a, b], [1, 2]); np.diff([a, b]); np.exp([a, 1])
np.median([a, b, 0])
np.linalg.norm([a, b]); np.outer([a, 1], [b, 2]); np.hstack([a, x]); np.diag([a, b])
np.interp(0.3, [0, 1], [a, b])
np.logaddexp(a, b); np.heaviside(a, 0.5); np.arcsinh(a); np.cbrt(a); np.exp2(a)
np.fmax(a, np.sqrt(b))
"""


def expressions(table):
    return [x.strip() for line in table.strip().splitlines() for x in line.split("; ")]


def assert_traced_as_numpy(expression, length):
    t = np.linspace(0.01, 1, length)
    scope = MODULES | {"t": t, "__name__": __name__}
    exec(
        f"""def f(x):
        a, b = x[:2]
        v = x[0] * np.sin(7 * t + x[1]) + x[2] * t
        m = np.cos(t[:, None] * [1, 2, 3] + x[1:])
        s = np.array([[a, 1, 0], [2, b, x[2]], [0, x[3], 3]])
        values = np.ravel({expression})
        return np.sum(values * np.cos(np.arange(values.size)))""",
        scope,
    )
    fast = rv.compile(scope["f"], [(-0.99, 1)] * 4, engine="vector")
    points = np.random.default_rng(1).uniform(-1, 1, (37, 4))
    with np.errstate(all="ignore"):
        expected = [scope["f"](x) for x in points]
    np.testing.assert_allclose(fast(points), expected, rtol=1e-9, atol=1e-11)
    np.testing.assert_array_equal(fast(points)[:3], [fast(x) for x in points[:3]])

    steps = 1e-6 * np.eye(4)
    slopes = np.transpose([(fast(points + h) - fast(points - h)) / 2e-6 for h in steps])
    is_close = np.isclose(fast.gradient(points), slopes, rtol=1e-4, atol=1e-5) | np.isnan(slopes)
    assert is_close.all(axis=1).mean() > 0.8 or "-2" in expression  # Steps and poles aside.


@pytest.mark.parametrize("length", [9, 201])
@pytest.mark.parametrize("expression", expressions(ON_ARRAYS))
def test_arrays(expression, length):
    assert_traced_as_numpy(expression, length)


@pytest.mark.parametrize("expression", expressions(ON_NUMBERS))
def test_numbers(expression):
    assert_traced_as_numpy(expression, 3)
