"""Refusing VARMA values that cannot generate data."""

import numpy as np

from tsident.arrays import Floats
from tsident.errors import KeyedError
from tsident.families.varma import system


def check_values(ar: Floats, ma: Floats, cov: Floats) -> None:
    variances = np.diag(cov)
    for i in np.flatnonzero(~((variances >= 1e-100) & (variances <= 1e100))):
        raise KeyedError(
            "cov", f"cov_{i + 1}{i + 1} is a variance: it must lie between 1e-100 and 1e100, not {variances[i]:g}."
        )
    sd = np.sqrt(variances)
    if np.linalg.eigvalsh(cov / np.outer(sd, sd))[0] < 1e-12:
        raise KeyedError(
            "cov",
            f"{_show(cov)} is not positive definite: some combination of the shocks would have no variance, or a "
            "negative one. Make the entries off the diagonal smaller.",
        )
    if (worst := system.radius(ar)) > 1 - 1e-9:
        raise KeyedError(
            "ar",
            f"the AR part is not stationary: its companion matrix has an eigenvalue of modulus {worst:.4g}, and every "
            "one must be under 1. Make the coefficients smaller.",
        )
    if (worst := system.radius(-ma)) > 1 + 1e-6:
        twin, its_cov = system.invertible_twin(ma[None], cov[None])
        raise KeyedError(
            "ma",
            f"the MA part is not invertible: its companion matrix has an eigenvalue of modulus {worst:.4g}, over 1. "
            f"No estimator can tell it from its invertible twin, so use that: ma: {_show(twin[0])} with cov: "
            f"{_show(its_cov[0])}.",
        )


def _show(array: Floats) -> str:
    if array.ndim == 1:
        return "[" + ", ".join(f"{x if abs(x) > 1e-13 * np.abs(array).max() else 0.0:.6g}" for x in array) + "]"
    return "[" + ", ".join(_show(part) for part in array) + "]"
