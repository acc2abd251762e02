"""A dynamic linear model written out, a part to a line."""

from tsident.families import notation
from tsident.families.dlm.parts import Seasonal
from tsident.families.dlm.structure import DlmStructure


def written_out(model: DlmStructure) -> tuple[str, ...]:
    parts = {name: _season(name, season) for name, season in model.seasons.items()}
    if model.level != "none":
        slope = "" if model.slope == "none" else "slope[t-1]"
        parts = {"level": _walk("level", slope, model.level == "stochastic"), **parts}
    if model.cycle:
        parts["cycle"] = f"cycle[t] turns once in cycle_period steps, damped by cycle_damping, + {_shock('cycle')}"
    if model.ar_order:
        parts["ar"] = f"ar[t] = {notation.lagged('ar', model.ar_order, 'ar')} + {_shock('ar')}"

    terms = [f"{name}[t]" for name in parts] + notation.effects(each.name for each in model.effects)
    terms += [f"{each.name}[t] * x_{each.name}[t]" for each in model.drifting]
    lines = [f"y[t] = {notation.total([*terms, _shock('obs')])}", *parts.values()]
    if model.slope != "none":
        lines.insert(2, _walk("slope", "", model.slope == "stochastic"))
    lines += [_walk(each.name, "", True) for each in model.drifting]
    return (*lines, "shock(v) is an independent shock of variance v")


def _shock(part: str) -> str:
    return f"shock(sigma2_{part})"


def _walk(name: str, drift: str, stochastic: bool) -> str:
    return f"{name}[t] = {notation.total([f'{name}[t-1]', drift, _shock(name) if stochastic else ''])}"


def _season(name: str, season: Seasonal) -> str:
    if season.form == "dummy":
        return f"{name}[t], summed over any {season.period:g} steps, = {_shock(name) if season.stochastic else 0}"
    shaken = f", each + {_shock(name)}" if season.stochastic else ""
    return f"{name}[t] is a sum of waves that repeat every {season.period:g} steps{shaken}"
