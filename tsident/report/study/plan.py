"""A plan, as tables and as JSON."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tsident.measures import reasons
from tsident.measures.reasons import listed
from tsident.measures.theory import Theory
from tsident.report.numbers import ABSENT, brief, fixed
from tsident.report.table import Table
from tsident.study.plan import ModelPlan, Needed, Plan


def plan_blocks(plan: Plan, most: int, total: int, whole: str) -> Iterator[Table | str]:
    """The tables and sentences on the first `most` of a study's `total` models. `whole` says where the rest are."""
    yield from (plan_table(model, plan) for model in plan.models[:most])
    if most < total:
        yield f"That is the first {most} of {total} models; {whole} gives them all."
    if plan.asked.sd:
        yield method_sentence(plan)
    if plan.asked.power:
        yield power_table(plan)
    if any(model.ran_out for model in plan.models):
        yield f"--effort {10 * plan.asked.effort:g} (effort=) gives the simulation ten times the budget."
    yield f"{monte_carlo_sentence(plan)} {size_sentence(plan)}"


def plan_table(model: ModelPlan, plan: Plan) -> Table:
    theory = next(iter(model.theories.values()))
    header = ["parameter", "truth", *(f"SD at {n}" for n in model.theories)]
    needs = []
    if plan.asked.sd:
        header.append(f"n for SD {plan.asked.sd:g}: theory")
        needs.append(model.by_theory)
    if model.by_simulation:
        header.append("simulation")
        needs.append(model.by_simulation)
    rows = []
    for j, name in enumerate(theory.names):
        bounds = [brief(each.sd[j]) for each in model.theories.values()]
        rows.append([name, _truth(model, j), *bounds, *(_n(needed[j]) for needed in needs), _strongest(theory, j)])
    sentences = [_theory_sentence(model)]
    if not model.estimand.misspecified:  # That says all there is to say.
        sentences += [*_obstacles(model), _identified_sentence(model)]
    note = " ".join(filter(None, sentences))
    return Table(f"{model.name}: {theory.model.label}", [*header, "correlated with"], rows, note=note)


def power_table(plan: Plan) -> Table:
    header = ["model", "test", "estimator", "n: theory"]
    if plan.asked.simulate:
        header.append("simulation")
    rows = []
    notes: dict[str, list[str]] = {}
    for model in plan.models:
        for test in model.tests:
            row = [model.name, test.test, test.estimator, _n(test.by_theory), _n(test.by_simulation)]
            rows.append(row[: len(header)])
            if obstacle := test.by_simulation.obstacle or test.by_theory.obstacle:
                notes.setdefault(obstacle, []).append(f"{test.test} in {model.name}")
    sentences = [f"No n is given for {listed(among)}: {obstacle}." for obstacle, among in notes.items()]
    if plan.asked.simulate:
        sentences.append("Go by the simulation's n, good to about 10%. It does not check the test's size.")
    title = f"The n for {plan.asked.power:.0%} power, testing at {1 - plan.level:.3g}"
    return Table(title, header, rows, labels=3, note=" ".join(sentences))


def method_sentence(plan: Plan) -> str:
    if plan.asked.simulate:
        return (
            f"Go by the simulation's n, from which exact_ml's RMSE is at most {plan.asked.sd:g}; it is good to about "
            "10%. Theory's is where the Cramér-Rao bound falls to that, which ignores bias and can be far too small."
        )
    return "Theory's n ignores bias, and can be far too small. Leave out --no-simulate (simulate=False) to check it."


def monte_carlo_errors(plan: Plan) -> dict[str, float]:
    """Those of normal estimates: of a bias, in SDs; of an RMSE, relative to it; and of a coverage."""
    count = plan.replications
    return {
        "replications": count,
        "bias": count**-0.5,
        "rmse": (2 * count) ** -0.5,
        "coverage": (plan.level * (1 - plan.level) / count) ** 0.5,
    }


def monte_carlo_sentence(plan: Plan) -> str:
    errors = monte_carlo_errors(plan)
    return (
        f"With {plan.replications:,} replications, the Monte Carlo error will be {errors['bias']:.2g} SD for a bias, "
        f"{errors['rmse']:.1%} of an RMSE (more in a weak model), and "
        f"{100 * errors['coverage']:.2g} points of coverage."
    )


def size_sentence(plan: Plan) -> str:
    size = plan.size
    posteriors = f" and {size['posteriors']:,} posteriors" if size["posteriors"] else ""
    disk = f"{size['bytes'] / 1e9:.1f} GB" if size["bytes"] > 1e9 else f"{max(size['bytes'] / 1e6, 1):.0f} MB"
    work = f"{size['series']:,} series, {size['fits']:,} fits{posteriors}"
    return f"The run: {work}, in {size['chunks']:,} chunk{'s' * (size['chunks'] > 1)}; about {disk} on disk."


def plan_document(plan: Plan) -> dict[str, Any]:
    errors = monte_carlo_errors(plan)
    parameters, correlations = [], []
    for model in plan.models:
        for n, theory in model.theories.items():
            for i, name in enumerate(theory.names):
                keys = {"model": model.name, "n": n, "parameter": name}
                needed = {"n_needed": model.by_theory.get(i, Needed()).n}
                needed["n_simulated"] = model.by_simulation.get(i, Needed()).n
                parameters.append({**keys, "crlb_sd": theory.sd[i], **needed})
                correlations += [
                    {**keys, "other": theory.names[j], "correlation": theory.correlation[i, j]}
                    for j in range(i + 1, len(theory.names))
                ]
    return {
        "parameters": parameters,
        "models": [{"model": model.name, "n_identified": model.identified.n} for model in plan.models],
        "tests": [
            {"model": model.name, "test": test.test, "estimator": test.estimator}
            | {"n_needed": test.by_theory.n, "n_simulated": test.by_simulation.n}
            for model in plan.models
            for test in model.tests
        ],
        "correlations": correlations,
        "monte_carlo_error": errors,
        "size": plan.size,
    }


def _truth(model: ModelPlan, j: int) -> str:
    estimand = model.estimand
    if np.isfinite(estimand.truth[j]):
        return f"{estimand.truth[j]:.4g}"
    return "drawn" if np.isfinite(estimand.at(estimand.process.typical[None])[0, j]) else ABSENT


def _n(needed: Needed) -> str:
    if needed.n:
        return f"{needed.n:,}"
    return needed.known or ("none" if needed.obstacle else ABSENT)


def _theory_sentence(model: ModelPlan) -> str:
    n, theory = next(iter(model.theories.items()))
    if theory.unidentified:
        return f"Unidentified. {reasons.flat_sentence(theory)} {reasons.cure_sentence(theory)}".strip()
    if model.estimand.misspecified:
        return "Misspecified: the fitted structure cannot hold the truth, so there is no bound, and no n will do."
    if theory.no_bound:
        return f"{theory.no_bound}."
    if len(theory.equivalents):
        return f"{reasons.equivalents_sentence(theory)} {reasons.cure_sentence(theory)}".strip()
    if not theory.exists and theory.on_boundary:
        return "The truth is on the boundary of the parameter space, where no bound holds."
    if theory.singular:
        return reasons.singular_sentence(theory)
    if not theory.exists:
        return (
            reasons.TOO_FAR
            if theory.identification and theory.identification.lacks_digits
            else f"{reasons.NOT_COMPUTED}."
        )
    sentence = reasons.trade_off_sentence(theory)
    return f"At n = {n}, {sentence}" if sentence else ""


def _obstacles(model: ModelPlan) -> list[str]:
    """Why parameters have no n, in one sentence for each cause."""
    names: dict[str, list[str]] = {}
    for j, by_theory in model.by_theory.items():
        if obstacle := model.by_simulation.get(j, by_theory).obstacle or by_theory.obstacle:
            names.setdefault(obstacle, []).append(model.theory.names[j])
    return [f"No n is given for {listed(among)}: {obstacle}." for obstacle, among in names.items()]


def _identified_sentence(model: ModelPlan) -> str:
    if model.identified.n:
        return f"The model is identified from about n = {model.identified.n:,}."
    if model.identified.known:
        return f"The n from which the model is identified is {model.identified.known}: {model.identified.obstacle}."
    if model.identified.obstacle and not model.theory.unidentified:
        return f"No n was found from which the model is identified: {model.identified.obstacle}."
    return ""


def _strongest(theory: Theory, j: int) -> str:
    """The two strongest correlations of one parameter, of those that are not negligible."""
    strength = np.nan_to_num(np.abs(theory.correlation[j, : len(theory.parameters)]))
    others = [i for i in np.argsort(-strength, kind="stable") if i != j and strength[i] > 0.05][:2]
    return ", ".join(f"{theory.model.parameters[i]} {fixed(theory.correlation[j, i], 3)}" for i in others)
