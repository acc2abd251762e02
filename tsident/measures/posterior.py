"""Summaries of posterior draws."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tsident.arrays import Floats
from tsident.inference.posterior import summarise
from tsident.measures.moments import correlation
from tsident.measures.reasons import listed
from tsident.numerics.mixing import R_HAT_LIMIT

OTHERS_SHOWN = 19


def posterior_summary(names: Sequence[str], draws: Floats, r_hat: Floats, ess: Floats, level: float) -> pd.DataFrame:
    """By quantity, from one series' draws (chains, length, k). The interval is equal-tailed."""
    mean, sd, (lower, upper) = summarise(draws.reshape(-1, len(names)).T, [(1 - level) / 2, (1 + level) / 2])
    columns = {"mean": mean, "sd": sd, "lower": lower, "upper": upper}
    return pd.DataFrame({**columns, "r_hat": r_hat, "ess": ess}, index=pd.Index(names, name="parameter"))


def draws_frame(names: Sequence[str], draws: Floats) -> pd.DataFrame:
    chain, draw = np.indices(draws.shape[:2]).reshape(2, -1)
    return pd.DataFrame(
        {"chain": chain, "draw": draw, **dict(zip(names, draws.reshape(-1, len(names)).T, strict=True))}
    )


def unmixed_warning(summary: pd.DataFrame) -> str | None:
    """A plain warning, if the `r_hat` column of a table indexed by parameter calls for one."""
    undefined = summary.drop(columns=["r_hat", "ess"]).isna().any(axis=1) & summary["r_hat"].isna()
    unmixed = summary[~(summary["r_hat"] < R_HAT_LIMIT) & ~undefined]
    if unmixed.empty:
        return None
    return (
        f"The chains have not mixed for {listed(list(unmixed.index))} (R-hat up to {unmixed['r_hat'].max():.3f}; it "
        f"should be under {R_HAT_LIMIT}). Do not trust this posterior yet: raise `draws` or `max_thin`."
    )


@dataclass
class Posteriors:
    """The posteriors of a cell's data sets, gathered a chunk at a time."""

    names: Sequence[str]
    level: float
    summaries: list[pd.DataFrame] = field(default_factory=list)  # One for each data set that could be sampled.
    correlations: list[Floats] = field(default_factory=list)
    first: Floats | None = None  # The draws (chains, length, k) of the first of them,
    first_replication: int = 0
    others: list[Floats] = field(default_factory=list)  # and thinned draws (length, k) of the next few.
    failures: int = 0
    _undefined: list[Floats] = field(default_factory=list)  # For each data set, the shares (k,) of NaN draws.

    def add(self, columns: Mapping[str, np.ndarray]) -> None:
        shape = (-1, columns["chain"][-1] + 1, columns["draw"][-1] + 1, len(self.names))
        firsts = slice(None, None, shape[1] * shape[2])  # These columns repeat down a data set's draws.
        value = np.column_stack([columns[f"value.{name}"] for name in self.names]).reshape(shape)
        r_hat, ess = (
            np.array([columns[f"{kind}.{name}"][firsts] for name in self.names]).T for kind in ("r_hat", "ess")
        )
        for i, replication in enumerate(columns["replication"][firsts].tolist()):
            if np.isnan(value[i, ..., 0]).any():
                self.failures += 1
                continue
            summary = posterior_summary(self.names, value[i], r_hat[i], ess[i], self.level)
            self.summaries.append(summary.assign(replication=replication))
            flat = value[i].reshape(-1, len(self.names))
            self._undefined.append(np.isnan(flat).mean(axis=0))
            defined = flat[~np.isnan(flat).any(axis=1)]
            self.correlations.append(correlation(np.atleast_2d(np.cov((defined if len(defined) > 1 else flat).T))))
            if self.first is None:
                self.first, self.first_replication = value[i], replication
            elif len(self.others) < OTHERS_SHOWN:
                self.others.append(flat[:: max(1, len(flat) // 2000)].copy())

    def undefined_shares(self) -> list[tuple[str, float]]:
        """Each derived quantity that some draws leave undefined, with the share of them."""
        shares = np.mean(self._undefined, axis=0) if self._undefined else np.zeros(len(self.names))
        return [(name, share) for name, share in zip(self.names, shares.tolist(), strict=True) if share]

    def across(self) -> pd.DataFrame:
        """By parameter: the posterior SD's median and spread over the data sets, and the worst mixing among them."""
        mean, sd, r_hat, ess = (np.array([s[c] for s in self.summaries]) for c in ("mean", "sd", "r_hat", "ess"))
        low, median, high = np.quantile(sd, [0.1, 0.5, 0.9], axis=0)
        columns = {"posterior_sd": median, "r_hat": r_hat.max(axis=0), "ess": ess.min(axis=0)}
        columns |= {"posterior_sd_p10": low, "posterior_sd_p90": high, "datasets": np.full(len(self.names), len(sd))}
        columns["posterior_mean_sd"] = mean.std(axis=0, ddof=1) if len(sd) > 1 else np.full(len(self.names), np.nan)
        return pd.DataFrame(columns, index=pd.Index(self.names, name="parameter"))

    @property
    def correlation(self) -> Floats:
        """The median over the data sets."""
        return np.median(self.correlations, axis=0)
