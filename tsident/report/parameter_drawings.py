"""The figures of a model's parameters that both a study and a single fit get."""

from collections.abc import Iterator

import numpy as np

from tsident.arrays import Floats
from tsident.inference.model import Model
from tsident.measures.tally import Tally
from tsident.measures.theory import Theory
from tsident.report.drawing import Drawing
from tsident.study.chunks import Source, fit_cost

MAX_SHOWN = 6  # Parameters in one figure.
MAX_PROFILE_COST = 40_000


def most_entangled(theory: Theory, fits: Tally) -> list[int]:
    """The parameters to show: all of a few, or else those most correlated with another, and `sigma2`."""
    names, k = fits.model.parameters, len(fits.model.parameters)
    correlation = np.where(np.isnan(theory.correlation), fits.correlation, theory.correlation)[:k, :k]
    strength = np.nan_to_num(np.abs(correlation))
    np.fill_diagonal(strength, 0.0)
    score = strength.max(axis=1).round(9) + 2 * np.isin(names, fits.model.judged) + 4 * np.isin(names, "sigma2")
    ranked = [j for j in np.argsort(-score, kind="stable").tolist() if fits.values.count[j] == fits.used]
    return sorted(ranked[:MAX_SHOWN])


def pairs_drawing(file: str, title: str, fits: Tally, theory: Theory, facets: dict[str, str]) -> Drawing:
    caption = "Each point is one replication's estimate. A thin or split cloud, or one off the truth, is a warning."
    arguments = (title, fits, theory, most_entangled(theory, fits))
    return Drawing(file, "pairs.estimates", arguments, caption, {"figure": "estimates", **facets})


def can_draw_likelihood(source: Source, model: Model) -> bool:
    """That figure takes some thousands of fits, so it is left out where those would take minutes."""
    return source.n * fit_cost(source, model) <= MAX_PROFILE_COST


def likelihood_drawing(
    file: str,
    title: str,
    series: tuple[Source, int],
    theory: Theory,
    truth: Floats,
    shown: list[int],
    facets: dict[str, str],
) -> Iterator[Drawing]:
    if can_draw_likelihood(series[0], theory.model):
        caption = "The flatter a curve, the less this series says. Each is maximised over the parameters not shown."
        arguments = (title, theory.model, series, truth, shown, theory.closest_pair)
        yield Drawing(file, "likelihood.profiles", arguments, caption, {"figure": "likelihood", **facets})
