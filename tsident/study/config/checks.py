"""The faults that show only once a study's models, estimators and sample sizes are put together."""

from tsident.errors import KeyedError, suggest, under
from tsident.families.process import ChangesWithTime
from tsident.inference.tailored import held_in
from tsident.study.config.models import Declared
from tsident.study.config.reader import KeyPath
from tsident.study.config.study import Pair, Study


def check_study(study: Study) -> None:
    _check_references(study)
    # The members of a sweep of parameters differ in nothing that is checked here, unless they hold those.
    distinct = list({(id(model.spec), model.structure): model for model in study.models}.values())
    pairs = [list(study.pairs(model)) for model in distinct]
    for i, named in enumerate(study.estimators):
        with under("estimators", i):
            named.estimator.check([p.structure for each in pairs for p in each if p.named is named and not p.refusal])

    for model, its_pairs in zip(distinct, pairs, strict=True):
        fitted = [pair for pair in its_pairs if not pair.refusal]
        if not fitted:
            reasons = "; ".join(f"{pair.named.name}: {pair.refusal}" for pair in its_pairs) or "none lists it"
            raise KeyedError(("models", model.key), f"no estimator can fit this model ({reasons}). Add exact_ml.")
        with under("models", model.key):
            _check_lengths(study, model)
            _check_tests(model, fitted)
        _check_fitted_lengths(study, fitted)
        _check_enough(study, model, fitted)
    for model in study.models:
        with under("models", model.key):
            _check_truth(study, model)
    _check_labels(study, [pair for each in pairs for pair in each])
    if study.config.posterior:
        with under("posterior"):
            study.config.posterior.check([model.structure for model in distinct])


def _check_references(study: Study) -> None:
    names, reference = [named.name for named in study.estimators], study.config.reference
    if reference is not None and reference not in names:
        raise KeyedError("reference", f"there is no estimator named '{reference}'. {suggest(reference, names)}")
    for i, named in enumerate(study.estimators):
        for j, key in enumerate(named.fitting.models or ()):
            if key not in study.config.models:
                cause = f"there is no model '{key}'. {suggest(key, study.config.models)}"
                raise KeyedError(("estimators", i, "models", j), cause)


def _check_labels(study: Study, pairs: list[Pair]) -> None:
    labels = study.config.figures.labels
    known = {name: None for pair in pairs for name in pair.structure.quantities.names}
    known |= {name: None for model in study.models for name in (*model.structure.quantities.names, *model.varied)}
    for name in labels if isinstance(labels, dict) else ():
        if name not in known:
            raise KeyedError(("figures", "labels", name), f"no model has a parameter '{name}'. {suggest(name, known)}")


def _check_lengths(study: Study, model: Declared) -> None:
    for n in study.sizes:
        placed = model.for_length(n)
        for length in _lengths(study, n):
            placed.structure.check_length(length)
            if placed.process:
                placed.process.model.check_length(length)


def _check_truth(study: Study, model: Declared) -> None:
    n = max(study.sizes)
    if model.process and isinstance(model.process.model, ChangesWithTime):
        model.process.check_length(max(_lengths(study, n)))


def _check_fitted_lengths(study: Study, fitted: list[Pair]) -> None:
    for pair in fitted:
        if pair.named.fitting.fit:
            with under("estimators", study.estimators.index(pair.named), "fit"):
                if study.case:
                    study.case.check(pair.structure)
                for n in study.sizes:
                    for length in _lengths(study, n):
                        pair.structure.for_length(n).check_length(length)


def _lengths(study: Study, n: int) -> list[int]:
    """Forecasts are scored on longer series, which any regressors must reach the end of."""
    return [n] if study.case else [n, n + (study.config.forecast or 0)]


def _check_tests(model: Declared, fitted: list[Pair]) -> None:
    structures = [model.structure, *(pair.structure for pair in fitted)]
    known = dict.fromkeys(name for structure in structures for name in structure.quantities.names)
    for name in model.spec.tests:
        if name in held_in(model.structure) and name not in known:
            raise KeyedError(("tests", name), f"{name} is held fixed, so it has no interval to test by. Free it.")
        if name not in known:
            raise KeyedError(("tests", name), f"there is no parameter '{name}' to test. {suggest(name, known)}")


def _check_enough(study: Study, model: Declared, fitted: list[Pair]) -> None:
    n = min(study.sizes)
    needs = [(model.structure.min_observations, model.structure)]
    needs += [(pair.named.estimator.needs(pair.structure), pair.structure) for pair in fitted]
    needed, structure = max(needs, key=lambda need: need[0])
    if n < needed:
        where: KeyPath = ("models", model.key) if study.case else ("sample_sizes", study.sizes.index(n))
        cure = "Fit a smaller model." if study.case else "Raise the sample size, or fit a smaller model."
        cause = f"{n} observations are too few: '{model.key}' fits {structure.label}, which needs {needed}."
        raise KeyedError(where, f"{cause} {cure}")
