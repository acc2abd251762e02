"""A model's equations as they were understood: each multiplied out, with its times written in."""

import ast

from tsident.families.statespace.equations import CONSTANT, Linear
from tsident.families.statespace.program import ONE, Program
from tsident.families.statespace.ranges import Range
from tsident.families.statespace.structure import StateSpaceStructure


def written_out(model: StateSpaceStructure) -> tuple[str, ...]:
    equations, program = model.written.equations, model.written.program
    lines = [f"{name}[t] = {_sum(program, form)}" for name, form in equations.states.items()]
    lines += [_observed(model, name) for name in equations.observed]
    lines += [f"{name}[t] ~ normal, variance {program.text(step)}" for name, step in equations.variances.items()]

    carried = dict.fromkeys(term.name for term in model.written.carried if term.name in equations.states)
    if stationary := [name for name in carried if name not in model.diffuse]:
        lines.append(f"Stationary start: {', '.join(stationary)}")
    if model.diffuse:
        lines.append(f"Flat start: {', '.join(model.diffuse)}")
    ranged = zip(model.parameters, model.limits, strict=True)
    parameters = [name if limit == Range() else f"{name} in {limit}" for name, limit in ranged]
    lines.append(f"Parameters: {', '.join(parameters)}")
    if model.constraints:
        lines.append(f"Constraints: {'; '.join(model.constraints)}")
    return tuple(lines)


def _observed(model: StateSpaceStructure, name: str) -> str:
    signal = _sum(model.written.program, model.written.equations.observed[name])
    for each in model.source.distributions:
        if each.series == name:
            others = [f"{key} = {text}" for key, text in each.others if each.name != "bernoulli"]
            linked = f"{each.link} = {signal}"
            return f"{name}[t] ~ {', '.join([each.name, linked, *others])}  (observed)"
    recorded = dict(model.recorded).get(name)
    return f"{name}[t] = {signal}  (observed{f', {recorded}' if recorded else ''})"


def _sum(program: Program, form: Linear) -> str:
    parts = []
    for term, step in form.items():
        value = ast.Name(f"{term.name}[t-{term.lag}]" if term.lag else f"{term.name}[t]")
        if term == CONSTANT:
            parts.append(program.text(step))
        else:
            parts.append(ast.unparse(value if step == ONE else ast.BinOp(program.tree(step), ast.Mult(), value)))
    return " + ".join(parts).replace("+ -1 * ", "- ").replace("+ -", "- ") or "0"
