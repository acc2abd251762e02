"""What such a model adds to a linear one's structure: each series' outcome, and the ranges that those imply."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tsident.arrays import Floats
from tsident.errors import KeyedError
from tsident.families.statespace.nongaussian.outcomes import Arguments, Binomial, Normal, Outcome, outcome_of
from tsident.families.statespace.over_time import when
from tsident.families.statespace.pool import Clock
from tsident.families.statespace.ranges import Range, ranges_of, variance_parameters
from tsident.families.statespace.structure import StateSpaceStructure

POSITIVE_ARGUMENTS = ("size", "scale", "df")


@dataclass(frozen=True)
class NonGaussianStructure(StateSpaceStructure):
    @cached_property
    def outcomes(self) -> tuple[Outcome, ...]:
        distributed = {each.series: outcome_of(each) for each in self.source.distributions}
        recorded = dict(self.recorded)
        return tuple(distributed.get(name) or Normal(recorded.get(name)) for name, _ in self.observed)

    @cached_property
    def argument_steps(self) -> list[dict[str, int]]:
        """For each series, the step of the program that gives each of its other arguments."""
        return [self.system.equations.arguments.get(name, {}) for name, _ in self.observed]

    def arguments(self, clock: Clock, values: Floats | None = None) -> list[Arguments]:
        """For each series, at values (..., k), with time on a last axis. Without values, those that need none."""
        program = self.system.program
        named = dict(clock)
        if values is not None:
            named |= {name: values[..., j, None] for j, name in enumerate(self.parameters)}
        steps = [step for each in self.argument_steps for step in each.values() if program.names[step] <= named.keys()]
        results = program.run(named, steps)
        return [{key: results[step] for key, step in each.items() if step in steps} for each in self.argument_steps]

    def check_arguments(self, clock: Clock, values: Floats | None = None) -> None:
        """Without values (k,), those that need none."""
        for (series, _), outcome, given in zip(
            self.observed, self.outcomes, self.arguments(clock, values), strict=True
        ):
            for key, value in given.items():
                wrong, wanted = ~np.isfinite(value), "a number"
                if isinstance(outcome, Binomial):
                    wrong, wanted = wrong | (value < 0) | (value % 1 > 0), "a whole number from 0"
                elif key in POSITIVE_ARGUMENTS:
                    wrong, wanted = wrong | (value <= 0), "over 0"
                if np.any(wrong):
                    cause = f"the {key} must be {wanted}, not {np.extract(wrong, value)[0]:g}{when(wrong)}."
                    raise KeyedError(("observed", series), cause)

    def check_coefficients(self, values: Floats, clock: Clock) -> None:
        self.check_arguments(clock, values)
        super().check_coefficients(values, clock)

    @cached_property
    def positives(self) -> tuple[str, ...]:
        """The parameters that the distributions need to be over 0: a size, scale or df, and any under a log or root."""
        program, equations = self.written.program, self.written.equations
        linked = [step for each in self.source.distributions for step in equations.observed[each.series].values()]
        given = [(key, step) for each in equations.arguments.values() for key, step in each.items()]
        steps = [step for key, step in given if key in POSITIVE_ARGUMENTS]
        for place in program.needed([*linked, *steps]):
            if program.steps[place].function in (np.log, np.sqrt):
                steps += program.steps[place].arguments
        names = {program.steps[step].name for step in steps} - variance_parameters(self.written).keys()
        return tuple(name for name in self.parameters if name in names)

    @cached_property
    def limits(self) -> tuple[Range, ...]:
        found = ranges_of(self.written, dict(self.ranges))
        for name in self.positives:
            found[name] = Range(max(found[name].lower, 0.0), found[name].upper)
        return tuple(found[name] for name in self.parameters)

    @cached_property
    def outcome_parameters(self) -> tuple[str, ...]:
        """Those that the signals do not depend on."""
        system = self.system
        in_signals = frozenset().union(
            *[system.program.names[step] for step in np.append(system.weights, system.noise)]
        )
        return tuple(name for name in self.parameters if name not in in_signals)

    @property
    def label(self) -> str:
        kinds = dict.fromkeys(each.name for each in self.source.distributions)
        if self.recorded:
            kinds["recorded"] = None
        return f"{', '.join(kinds)} {super().label}"
