"""Fit the polynomials of csrc/simd/coefficients.hpp. Needs mpmath.

python tools/fit_polynomials.py | clang-format > csrc/simd/coefficients.hpp
"""

from collections.abc import Callable

import mpmath as mp

mp.mp.dps = 60


def quantile_ratio(w: mp.mpf) -> mp.mpf:
    """The normal quantile over x = 2u - 1, against w = -log(1 - x^2), as in Giles (2010)."""
    x = mp.sqrt(1 - mp.exp(-w))
    return mp.sqrt(2) * mp.erfinv(x) / x


def emit(
    name: str, comment: str, fun: Callable[[mp.mpf], mp.mpf], low: float, high: float, terms: int
) -> None:
    highest_first, error = mp.chebyfit(fun, [low, high], terms, error=True)
    print(f"// {comment}. Fit error {float(error):.0e}.")
    numbers = ", ".join(repr(float(c)) for c in reversed(highest_first))
    print(f"inline constexpr std::array {name} = {{{numbers}}};\n")


def emit_ratio(
    name: str, comment: str, fun: Callable[[mp.mpf], mp.mpf], low: float, degree: int
) -> None:
    """Two polynomials whose ratio meets `fun` at Chebyshev's points of log(x), from `low` to 1."""
    count = 2 * degree + 1
    nodes = [mp.mpf(low) ** (mp.cospi((k + 0.5) / (2 * count)) ** 2) for k in range(count)]
    powers = [[x**j for j in range(degree + 1)] for x in nodes]
    rows = [p + [-fun(x) * q for q in p[1:]] for x, p in zip(nodes, powers, strict=True)]
    solution = list(mp.lu_solve(rows, list(map(fun, nodes))))
    parts = {"above": solution[: degree + 1], "below": [1, *solution[degree + 1 :]]}
    error = max(
        abs(mp.polyval(parts["above"][::-1], x) / mp.polyval(parts["below"][::-1], x) - fun(x))
        for x in mp.linspace(low, 1, 500, endpoint=False)
    )
    print(f"// {comment}. Fit error {float(error):.0e}.")
    for side, terms in parts.items():
        numbers = ", ".join(repr(float(c)) for c in terms)
        print(f"inline constexpr std::array {name}_{side} = {{{numbers}}};")
    print()


def main() -> None:
    print("// Made by tools/fit_polynomials.py. The constant term comes first.")
    print("#pragma once\n\n#include <array>\n\nnamespace revoada::REVOADA_ISA::coefficients {\n")
    tiny, eighth_turn_squared = 1e-12, float(mp.pi / 4) ** 2 * 1.001
    emit(
        "sin_pi",
        "sin(pi r) / r against r^2, for |r| <= 1/2",
        lambda s: mp.sinpi(mp.sqrt(s)) / mp.sqrt(s),
        tiny,
        0.25,
        9,
    )
    emit(
        "short_sin_pi",
        "The same to the precision of a 32-bit draw",
        lambda s: mp.sinpi(mp.sqrt(s)) / mp.sqrt(s),
        tiny,
        0.25,
        6,
    )
    emit(
        "sin",
        "(sin r - r) / r^3 against r^2, for |r| <= pi/4",
        lambda s: (mp.sin(mp.sqrt(s)) / mp.sqrt(s) - 1) / s,
        tiny,
        eighth_turn_squared,
        6,
    )
    emit(
        "cos",
        "(cos r - 1) / r^2 against r^2, for |r| <= pi/4",
        lambda s: (mp.cos(mp.sqrt(s)) - 1) / s,
        tiny,
        eighth_turn_squared,
        7,
    )
    emit(
        "log",
        "log((1 + s) / (1 - s)) / s against s^2, for |s| <= 3 - sqrt(8)",
        lambda s: 2 * mp.atanh(mp.sqrt(s)) / mp.sqrt(s),
        tiny,
        0.02944,
        8,
    )
    emit(
        "exp",
        "(exp(r) - 1 - r) / r^2, for |r| <= log(2)/2",
        lambda r: mp.hyp1f1(1, 3, r) / 2,
        -0.3467,
        0.3467,
        10,
    )
    emit("exp2", "2^r, for |r| <= 1/2", lambda r: 2**r, -0.5, 0.5, 12)
    emit(
        "normal_centre",
        "The normal quantile over 2u - 1 against w - 3.125, for w <= 6.25",
        lambda t: quantile_ratio(t + 3.125),
        -3.125 + tiny,
        3.125,
        20,
    )
    emit(
        "normal_tail",
        "The same against sqrt(w) - 4.3, for sqrt(w) from 2.5 to 6.1",
        lambda t: quantile_ratio((t + mp.mpf(4.3)) ** 2),
        -1.8,
        1.8,
        28,
    )
    emit_ratio(
        "normal",
        "The same as a ratio, against s = 4u(1 - u), for s >= 0.04",
        lambda s: quantile_ratio(-mp.log(s)),
        0.04,
        8,
    )
    print("}  // namespace revoada::REVOADA_ISA::coefficients")


if __name__ == "__main__":
    main()
