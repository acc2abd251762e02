"""Summaries of posterior draws."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tsident.arrays import Floats
from tsident.numerics.mixing import R_HAT_LIMIT


def posterior_summary(names: Sequence[str], draws: Floats, r_hat: Floats, ess: Floats, level: float) -> pd.DataFrame:
    """By parameter, from one series' draws (chains, length, k). The interval is equal-tailed."""
    flat = draws.reshape(-1, len(names))
    lower, upper = np.quantile(flat, [(1 - level) / 2, (1 + level) / 2], axis=0)
    columns = {"mean": flat.mean(axis=0), "sd": flat.std(axis=0, ddof=1), "lower": lower, "upper": upper}
    return pd.DataFrame({**columns, "r_hat": r_hat, "ess": ess}, index=pd.Index(names, name="parameter"))


def draws_frame(names: Sequence[str], draws: Floats) -> pd.DataFrame:
    chain, draw = np.indices(draws.shape[:2]).reshape(2, -1)
    return pd.DataFrame(
        {"chain": chain, "draw": draw, **dict(zip(names, draws.reshape(-1, len(names)).T, strict=True))}
    )


def unmixed_warning(summary: pd.DataFrame) -> str | None:
    """A plain warning, if the `r_hat` column of a table indexed by parameter calls for one."""
    unmixed = summary[~(summary["r_hat"] < R_HAT_LIMIT)]
    if unmixed.empty:
        return None
    return (
        f"The chains have not mixed for {', '.join(unmixed.index)} (R-hat up to {unmixed['r_hat'].max():.3f}; it should "
        f"be under {R_HAT_LIMIT}). Do not trust this posterior yet: raise `draws` or `max_thin`."
    )
