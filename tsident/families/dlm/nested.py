"""The dynamic linear models nested in one.

Only those with the same diffuse states and coefficients count: a diffuse likelihood is a density of what the data
leave after those, so one without a slope, a season or a regressor is not comparable.
"""

from dataclasses import replace

from tsident.families.dlm.structure import DlmStructure


def one_smaller(model: DlmStructure) -> list[DlmStructure]:
    """With one moving part held still, no cycle, or one AR term fewer."""
    models = []
    if model.level == "stochastic":
        models.append(replace(model, level="fixed"))
    if model.slope == "stochastic":
        models.append(replace(model, slope="fixed"))
    seasons = tuple(model.seasons.values())
    for moving in (season for season in seasons if season.stochastic):
        still = moving.model_copy(update={"stochastic": False})
        models.append(replace(model, seasonal=tuple(still if season is moving else season for season in seasons)))
    if model.cycle:
        models.append(replace(model, cycle=None))
    if model.ar_order:
        models.append(replace(model, ar_order=model.ar_order - 1))
    for drifting in model.drifting:
        fixed = drifting.model_copy(update={"stochastic": False})
        models.append(replace(model, regressors=tuple(fixed if r is drifting else r for r in model.regressors)))
    return models
