"""A plan, as tables and as JSON."""

from typing import Any

import numpy as np

from tsident.measures.reasons import flat_sentence, trade_off_sentence
from tsident.measures.theory import Theory
from tsident.report.numbers import ABSENT, brief, fixed
from tsident.report.table import Table
from tsident.study.plan import ModelPlan, Plan


def plan_table(plan: ModelPlan, sd: float | None) -> Table:
    n, theory = next(iter(plan.theories.items()))
    names = theory.model.parameters
    header = ["parameter", "truth", *(f"SD at {size}" for size in plan.theories)]
    header += [f"n for SD {sd:g}"] if sd else []
    rows = []
    for j, name in enumerate(names):
        row = [name, f"{theory.values[j]:.4g}" if np.isfinite(theory.values[j]) else ABSENT]
        row += [brief(each.sd[j]) for each in plan.theories.values()]
        row += [f"{plan.needed[j]:,}" if plan.needed[j] else "never" if theory.exists else ABSENT] if sd else []
        rows.append([*row, _strongest(theory, j)])
    if theory.singular:
        note = f"Unidentified. {flat_sentence(theory)}"
    elif theory.exists:
        note = (sentence := trade_off_sentence(theory)) and f"At n = {n}, {sentence}"
    elif np.isnan(theory.values).all():
        note = "The fitted structure cannot hold the truth, so theory gives no bound."
    else:
        note = "The truth is on the boundary of the parameter space, where no bound holds."
    return Table(f"{plan.name}: {theory.model.label}", [*header, "correlated with"], rows, note=note)


def size_sentence(plan: Plan) -> str:
    size = plan.size
    posteriors = f" and {size['posteriors']:,} posteriors" * bool(size["posteriors"])
    disk = f"{size['bytes'] / 1e9:.1f} GB" if size["bytes"] > 1e9 else f"{max(size['bytes'] / 1e6, 1):.0f} MB"
    work = f"{size['series']:,} series, {size['fits']:,} fits{posteriors}"
    return f"The run: {work}, in {size['chunks']:,} chunk{'s' * (size['chunks'] > 1)}; about {disk} on disk."


def plan_document(plan: Plan) -> dict[str, Any]:
    parameters, correlations = [], []
    for model in plan.models:
        for n, theory in model.theories.items():
            names, keys = theory.model.parameters, {"model": model.name, "n": n}
            for i, name in enumerate(names):
                parameters.append({**keys, "parameter": name, "crlb_sd": theory.sd[i], "n_needed": model.needed[i]})
                correlations += [
                    {**keys, "parameter": name, "other": names[j], "correlation": theory.correlation[i, j]}
                    for j in range(i + 1, len(names))
                ]
    return {"parameters": parameters, "correlations": correlations, "size": plan.size}


def _strongest(theory: Theory, j: int) -> str:
    """The two strongest correlations of one parameter, of those that are not negligible."""
    strength = np.nan_to_num(np.abs(theory.correlation[j]))
    others = [i for i in np.argsort(-strength, kind="stable") if i != j and strength[i] > 0.05][:2]
    return ", ".join(f"{theory.model.parameters[i]} {fixed(theory.correlation[j, i], 3)}" for i in others)
