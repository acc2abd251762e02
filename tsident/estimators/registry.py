"""Every built-in method. One name may have a line for each of several families; the first that suits is used."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from tsident.estimators import conditional, fractional_whittle, nongaussian, pairwise, var, whittle
from tsident.estimators.burg import burg
from tsident.estimators.exact_ml import exact_ml
from tsident.estimators.fits import Fits
from tsident.estimators.gph import gph
from tsident.estimators.hannan_rissanen import hannan_rissanen
from tsident.estimators.innovations import innovations
from tsident.estimators.mcmc import mcmc
from tsident.estimators.moments import moments
from tsident.estimators.unconditional_ls import unconditional_ls
from tsident.estimators.yule_walker import yule_walker
from tsident.families.arfima import Arfima
from tsident.families.arima import Arima
from tsident.families.statespace import NonGaussian, StateSpace
from tsident.families.varma import Varma
from tsident.inference.model import Model


@dataclass(frozen=True)
class Method:
    """`function(model, series, **options)` fits a batch. Its keyword-only parameters are the options users may set.

    Three such parameters are supplied instead: `level`; `seeds`, one for each series; and `settings`, whose
    annotation is a pydantic model that holds all the options.
    """

    name: str
    family: type  # `Model` itself for a method that fits any family.
    function: Callable[..., Fits]
    refusal: Callable[..., str | None] = lambda model: None  # Why it cannot fit this model of its family.
    needs: Callable[..., int] = lambda model: model.min_observations
    gaps: bool = False  # Whether it can fit series with missing values.
    holds: bool = False  # Whether it can hold parameters fixed. It then gets a `Tailored` model as it is.
    gives_loglik: bool = False  # Otherwise the exact log-likelihood is computed at its estimates.
    kernels: tuple[str, ...] = ()  # Modules of `tsident.kernels` beyond the family's own.
    cost: int = 1  # Roughly, in maximum-likelihood fits. Costly methods get smaller chunks.


def _no_effects(model: Arima) -> str | None:
    return "it cannot fit regressors, interventions or a trend" if model.effects else None


def _plain(model: Arima) -> str | None:
    return "it cannot fit seasonal terms" if model.has_seasonal_terms else _no_effects(model)


def _pure_ar(model: Arima) -> str | None:
    return "it fits AR models only" if model.q else _plain(model)


def _pure_var(model: Varma) -> str | None:
    return "it fits VAR models only" if model.q else None


def _frequencies(model: Arfima) -> int:
    """Each parameter but the mean needs a Fourier frequency of its own."""
    return 2 * (sum(model.order) + 2) + 1


def _criterion(name: str, function: Callable[..., Fits], **facts: Any) -> Method:
    """An ARIMA method that maximises something, and so can hold parameters."""
    return Method(name, Arima, function, _no_effects, holds=True, **facts)


METHODS = (
    Method("exact_ml", NonGaussian, nongaussian.exact_ml, gaps=True, holds=True, gives_loglik=True),
    Method("exact_ml", Model, exact_ml, gaps=True, holds=True, gives_loglik=True),
    Method("mcmc", Model, mcmc, gaps=True, holds=True, kernels=("mcmc",), cost=100),
    Method("laplace_ml", StateSpace, nongaussian.laplace_ml, gaps=True, holds=True, gives_loglik=True),
    Method("yule_walker", Arima, yule_walker, _pure_ar),
    Method("burg", Arima, burg, _pure_ar),
    Method("moments", Arima, moments, _plain),
    Method("innovations", Arima, innovations, _plain),
    Method("hannan_rissanen", Arima, hannan_rissanen, _plain, lambda m: m.min_observations + 2 * (m.p + m.q)),
    _criterion("least_squares", conditional.least_squares, needs=conditional.observations_needed),
    _criterion("conditional_ml", conditional.conditional_ml, needs=conditional.observations_needed),
    _criterion("unconditional_ls", unconditional_ls, gaps=True),
    _criterion("whittle", whittle.whittle, needs=whittle.observations_needed, kernels=("spectral",)),
    Method("pairwise_ml", Arima, pairwise.pairwise_ml, _no_effects, pairwise.observations_needed, holds=True, cost=5),
    Method("whittle", Arfima, fractional_whittle.whittle, needs=_frequencies, kernels=("spectral",)),
    Method("gph", Arfima, gph, needs=_frequencies, kernels=("spectral",)),
    Method("yule_walker", Varma, var.yule_walker, _pure_var),
    Method("least_squares", Varma, var.least_squares, _pure_var),
)

# What a paper would call them.
IN_WORDS = {
    "exact_ml": "exact maximum likelihood",
    "conditional_ml": "conditional maximum likelihood",
    "laplace_ml": "maximum likelihood under Laplace's approximation",
    "pairwise_ml": "pairwise pseudo-likelihood",
    "least_squares": "least squares",
    "unconditional_ls": "unconditional least squares",
    "whittle": "Whittle's likelihood",
    "yule_walker": "the Yule-Walker equations",
    "burg": "Burg's algorithm",
    "moments": "the method of moments",
    "innovations": "the innovations algorithm",
    "hannan_rissanen": "the Hannan-Rissanen regressions",
    "gph": "the log-periodogram regression of Geweke and Porter-Hudak",
    "mcmc": "the posterior mean",
}
