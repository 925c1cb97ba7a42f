"""A fitted model, written out."""

from collections.abc import Sequence

from revoada._base.arrays import Floats
from revoada.sysid._structure import Structure
from revoada.sysid._terms import Factor, at_lag

_LINE = 88


def write_equations(
    structure: Structure, theta: Floats, inputs: Sequence[str], outputs: Sequence[str], digits: int
) -> str:
    signed = f"signed_{outputs[0]}"

    def factor_text(factor: Factor) -> str:
        if factor.kind == "e":
            return structure.factor_name(factor)
        names, offsets = (
            (inputs, structure.u_offsets) if factor.kind == "u" else (outputs, structure.y_offsets)
        )
        name, offset = at_lag(names[factor.channel], factor.lag), offsets[factor.channel]
        if structure.rectified and factor.kind == "y":
            return at_lag(signed, factor.lag)
        return f"({name} {'-' if offset > 0 else '+'} {abs(offset):.15g})" if offset else name

    def summands(output: int, in_denominator: bool) -> list[str]:
        return [
            f"{'-' if value < 0 else '+'} {abs(value):.{digits}g}"
            + (f"*{term.written(factor_text)}" if term.factors else "")
            for term, value in zip(structure.terms, theta, strict=True)
            if (term.output, term.in_denominator) == (output, in_denominator)
        ]

    equations = []
    for output, name in enumerate(outputs):
        pieces = summands(output, False) or ["+ 0"]
        pieces[0] = pieces[0].removeprefix("+ ").replace("- ", "-", pieces[0][0] == "-")
        if below := summands(output, True):
            pieces = [*_between("(", pieces, ")"), *_between("/ (", ["1", *below], ")")]
        if offset := structure.y_offsets[output]:
            pieces.append(f"{'+' if offset > 0 else '-'} {abs(offset):.15g}")
        if structure.limits:
            pieces = _between(
                "clip(", pieces, ", {:.15g}, {:.15g})".format(*structure.limits[output])
            )
        equations.append(_wrapped(f"{signed if structure.rectified else name}[k] =", pieces))
    if structure.rectified:
        equations.append(f"{outputs[0]}[k] = abs({signed}[k])")
    return "\n".join(equations)


def _between(opening: str, pieces: list[str], closing: str) -> list[str]:
    pieces = [opening + pieces[0], *pieces[1:]]
    return [*pieces[:-1], pieces[-1] + closing]


def _wrapped(head: str, pieces: list[str]) -> str:
    lines = [head]
    for piece in pieces:
        if len(lines[-1]) + len(piece) >= _LINE and lines[-1] != head:
            lines.append(" " * len(head))
        lines[-1] += " " + piece
    return "\n".join(lines)
