"""What a user should know before trusting a fit."""

from collections.abc import Iterator

import numpy as np

from revoada._base.arrays import Flags, Floats
from revoada._fitting.case import Case
from revoada._fitting.misfit import Misfit
from revoada._fitting.rivals import could_rival
from revoada._fitting.uncertainty import Estimate

_INFLATION = 100  # An error that the other parameters make so many times larger is their doing.


def of_parameters(misfit: Misfit, estimate: Estimate) -> Iterator[str]:
    theta = estimate.theta
    (jacobian,), (residuals,) = misfit.linearized(theta[None])
    lengths = np.linalg.norm(jacobian, axis=0)
    slack = np.nan_to_num(1e-6 * np.linalg.norm(residuals) / lengths, posinf=0)
    is_bound = np.zeros(len(theta), bool)
    for k, (value, ends, near) in enumerate(zip(theta, misfit.bounds, slack, strict=True)):
        for end in ends[np.abs(ends - value) <= min(near, 1e-6 * abs(value) or near)][:1]:
            is_bound[k] = True
            yield (
                f"{misfit.names[k]} ended at its bound {end:g}, so its standard error means "
                "little; wider bounds may give a better fit"
            )
    if len(theta) and np.isnan(estimate.stderr).all():
        yield "there are no standard errors, since no point is left over or a slope is not finite"
    elif (is_loose := _is_loose(misfit, estimate, lengths) & ~is_bound).any():
        names = ", ".join(np.compress(is_loose, misfit.names))
        yield (
            f"the data do not fix {names}: very different values fit about as well. Hold one "
            "with equal bounds, or measure more"
        )


def _is_loose(misfit: Misfit, estimate: Estimate, lengths: Floats) -> Flags:
    """An error above the value is harmless for an offset near zero, but not on a plateau."""
    theta, stderr = estimate.theta, estimate.stderr
    is_vague = np.isfinite(stderr) & (stderr > np.abs(theta))
    is_vague &= estimate.noise > misfit.negligible
    is_loose = np.isinf(stderr) | (is_vague & (stderr * lengths > _INFLATION * estimate.noise))
    for k in np.flatnonzero(is_vague & ~is_loose):
        away = np.where(np.arange(len(theta)) == k, np.copysign(3 * stderr, theta), 0)
        trial = np.clip(theta + away, *misfit.bounds.T)
        is_loose[k] = misfit.squares(trial[None])[0] < estimate.cost + estimate.unit
    for k in np.flatnonzero(lengths == 0):  # The place of a step has no slope, yet is well fixed.
        away = np.outer([0.5, -0.5], np.where(np.arange(len(theta)) == k, theta[k] or 1.0, 0))
        costs = misfit.squares(np.clip(theta + away, *misfit.bounds.T))
        is_loose[k] = costs.min() <= estimate.cost + estimate.unit
    return np.asarray(is_loose)


def of_residuals(case: Case, misfit: Misfit, theta: Floats) -> Iterator[str]:
    residuals = misfit.felt(theta)
    if not misfit.is_exact(residuals) and (pattern := case.pattern(residuals)):
        yield (
            f"this may be a poor fit, since the residuals are not just noise: {pattern}. "
            "The model may lack a term, or the search missed a better fit"
        )


def of_rivals(misfit: Misfit, estimate: Estimate, rivals: Floats) -> Iterator[str]:
    for rival in rivals[:1]:
        differs = could_rival(rival[:, None], estimate.theta[:, None], estimate.stderr[:, None])
        places = np.flatnonzero(differs).tolist()
        values = ", ".join(f"{misfit.names[k]} = {rival[k]:.6g}" for k in places)
        yield (
            f"a second solution fits about as well ({misfit.squares(rival[None])[0]:.6g} against "
            f"{estimate.cost:.6g}), with {values}. Bounds can rule one out"
        )
