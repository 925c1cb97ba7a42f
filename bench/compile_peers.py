"""The functions of `compile.py` under numba and JAX. Each peer gives a function of many points."""

import types

import jax
import jax.numpy as jnp
import numba
import numpy as np

jax.config.update("jax_enable_x64", True)


def rebound(module, change, **names):
    """The module's globals, with other `names`, and with `change` applied to each function."""
    scope = vars(module) | names
    for name, value in vars(module).items():
        if isinstance(value, types.FunctionType) and value.__module__ == module.__name__:
            scope[name] = change(types.FunctionType(value.__code__, scope, name))
    return scope


def with_numba(module, name):
    """With the loop over the points compiled too. None if numba refuses the function."""
    fun, bounds, args = module.CASES[name]
    jit = numba.njit(error_model="numpy")
    scope = rebound(module, jit)
    # numba cannot spread an array over a function's arguments, so this one is written again.
    ringing = scope.get("ringing")
    scope["misfit"] = jit(lambda p, t, y: np.linalg.norm(ringing(t, p[0], p[1], p[2], p[3]) - y))
    jitted = scope.get(fun.__name__)

    @numba.njit
    def each(points, args):
        values = np.empty(len(points))
        for k in range(len(points)):
            values[k] = jitted(points[k], *args)
        return values

    try:
        each(np.random.default_rng(0).random((1, len(bounds))), args)
    except numba.TypingError:
        return None
    return lambda points: each(points, args)


# JAX takes no `if` on a variable and no assignment to an array, so these are written again for it.


def pid(gains):
    def step(state, k):
        y, v, integral, cost = state
        integral += (1 - y) * 0.01
        u = jnp.clip(gains[0] * (1 - y) + gains[1] * integral - gains[2] * v, -10, 10)
        v += 0.01 * (u - 0.5 * v - jnp.sin(y))
        return (y + 0.01 * v, v, integral, cost + k * 1e-4 * abs(1 - y)), y + 0.01 * v

    (*_, cost), path = jax.lax.scan(step, (0.0, 0.0, 0.0, 0.0), jnp.arange(1, 500))
    return cost + 10 * jnp.maximum(0, path.max() - 1.05)


def beam(x):
    overload = jnp.maximum(7200 / (x[0] * x[1] ** 2) / 250 - 1, 0)
    return jnp.where(x[1] > 6 * x[0], 1e6, x[0] * x[1] + 100 * overload)


def with_jax(module, name, batch):
    fun, _, args = module.CASES[name]
    scope = rebound(module, lambda f: f, np=jnp, float=lambda x: x) | {"pid": pid, "beam": beam}
    if isinstance(fun, types.MethodType):
        twin = types.MethodType(types.FunctionType(fun.__code__, scope), fun.__self__)
    else:
        twin = scope[fun.__name__]
    data = tuple(map(jnp.asarray, args))
    each = jax.jit(lambda rows, data: jax.vmap(lambda x: twin(x, *data))(rows))
    return lambda points: np.concatenate(
        [np.asarray(each(points[k : k + batch], data)) for k in range(0, len(points), batch)]
    )
