"""Where GARCH searches begin. Maxima differ in their length of memory, and in which lags carry the weight."""

import numpy as np

from tsident.arrays import Floats
from tsident.families.garch.structure import GarchStructure

# Sums of the alphas and of the betas. With weak alphas, the likelihood can peak at any length of memory.
USUAL, LONG = (0.08, 0.85), (0.015, 0.97)
OTHER_MEMORIES = ((0.15, 0.05), (0.05, 0.55), LONG, (0.001, 0.998), (0.5, 0.4))
STRONG_ALPHAS = 0.1  # Without betas, weaker ones are no different from the first start.
USUAL_DF = 8.0
FAVOUR = 30.0  # A favoured lag has over this many times the weight of all the others.
SHIFTED = 0.3  # The share of the persistence that a move gives to one lag.
SLACK = 0.02  # The share that a move gives up. Once the stick is used up, later lags have no gradient.


def first(model: GarchStructure) -> Floats:
    return _point(model, *USUAL)


def others(model: GarchStructure) -> Floats:
    """(R, k): other lengths of memory, and at higher orders, nearly all of the weight on one lag."""
    p, q = model.order
    points = [_point(model, alpha, beta) for alpha, beta in OTHER_MEMORIES if q or alpha > STRONG_ALPHAS]
    if q and p + q > 2:
        lags = [(alpha_lag, beta_lag) for alpha_lag in sorted({0, p - 1}) for beta_lag in range(q)]
        points += [_point(model, *sums, *favoured) for favoured in lags for sums in (USUAL, LONG)]
    return np.array(points)


def nearby(model: GarchStructure, best: Floats) -> Floats:
    """(R, B, k): the maxima `best` with some of their weight shifted to each lag in turn."""
    count = model.p + model.q
    if count <= 2:
        return np.empty((0, *best.shape))
    values = np.tile(model.symmetric(model.values(best)), (count, 1, 1))
    lags = values[..., model.lags]
    persistence = lags.sum(axis=2, keepdims=True)
    shares = (SHIFTED * np.eye(count)[:, None] + SLACK / count) * persistence
    values[..., model.lags] = (1 - SHIFTED - 2 * SLACK) * lags + shares
    values[..., 0] += SLACK * persistence[..., 0]  # This keeps the variance of a standardised series at 1.
    return model.box(values)


def _point(
    model: GarchStructure, alpha: float, beta: float, alpha_lag: int | None = None, beta_lag: int | None = None
) -> Floats:
    """The box of a model with variance 1 and these sums, spread evenly or else mostly on the lags given."""
    lags = np.concatenate([alpha * _shares(model.p, alpha_lag), beta * _shares(model.q, beta_lag)])
    values = np.zeros(len(model.parameters))
    values[0], values[model.lags] = 1 - lags.sum(), lags
    values[model.df] = USUAL_DF
    return model.box(values)


def _shares(count: int, favoured: int | None) -> Floats:
    weights = np.where(np.arange(count) == favoured, FAVOUR * count, 1.0)
    return weights / weights.sum()
