"""What an estimator's results are measured against: a true value for each of its quantities."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tsident.arrays import Floats
from tsident.expressions import Expression
from tsident.families.process import Process
from tsident.inference.model import Model
from tsident.inference.tailored import base_of, held_in
from tsident.measures.theory import Theory

OWN = "A generator of your own has no Cramér-Rao bound"
DRAWN = "With a new truth in each replication there is no one Cramér-Rao bound"


@dataclass(frozen=True, eq=False)
class Estimand:
    """A parameter's truth is its `target`, or else its value where the fitted model is the generating process.

    A user's generator cannot be compared with a model, so there a parameter's truth is the value of the same name.
    """

    model: Model  # The one that is fitted.
    process: Process
    target: Mapping[str, str] = field(default_factory=dict)
    declared: Model | None = None  # The config's own structure, whose quantities a target may name too.

    @property
    def drawn(self) -> bool:
        return bool(self.process.draw)

    @cached_property
    def embedded(self) -> Floats | None:
        """The parameters at which the fitted model is the process, at a typical draw. None if there are none."""
        return None if self.process.own else self.model.embed(self.process.model, self.process.typical)

    @property
    def misspecified(self) -> bool:
        return self.embedded is None and not self.process.own

    @cached_property
    def truth(self) -> Floats:
        """One for each quantity. NaN for one that has none, and for one that is new in each replication."""
        if not self.drawn:
            return self.at(self.process.typical[None])[0]
        first, *others = self.at(self.process.truths(0, 0, range(5)))
        return np.where((others == first).all(axis=0), first, np.nan)

    def at(self, generating: Floats) -> Floats:
        """The truths (count, quantities) for the process's values (count, names)."""
        quantities = self.model.quantities
        named = self._true_names(generating) if self.target else {}
        targets = {name: Expression.parse(formula)(named) for name, formula in self.target.items()}

        parameters = self._parameters(self.model, generating)
        for j, name in enumerate(quantities.parameters):
            parameters[:, j] = targets.get(name, parameters[:, j])
        truths = quantities.at(parameters)
        for j, name in enumerate(quantities.names):
            truths[:, j] = targets.get(name, truths[:, j])
        return np.where(np.isfinite(truths), truths, np.nan)

    def theory(self, n: int, missing: float, values: Floats | None = None, gaps: Floats | None = None) -> Theory:
        """For series of this length and share of gaps: at the truth, unless other `values` are given.

        `gaps` is a series whose missing values they all copy.
        """
        values = self.embedded if values is None else values
        no_bound = OWN if self.process.own else DRAWN if self.drawn else ""
        pattern = None if gaps is None else np.isnan(gaps)
        theory = Theory.at(self.model, values, n, missing, self.process.normal_noise, no_bound, pattern)
        return replace(theory, estimated=bool(self.process.fitted_to))

    def true_parameters(self, generating: Floats) -> Floats | None:
        """Those (count, k) at which the fitted model is the process with these values; None if it cannot be."""
        if self.embedded is None:
            return None
        return self._parameters(self.model, generating) if self.drawn else np.tile(self.embedded, (len(generating), 1))

    def _parameters(self, model: Model, generating: Floats) -> Floats:
        out = np.full((len(generating), len(model.parameters)), np.nan)
        if self.process.own:
            for name, values in zip(self.process.names, generating.T, strict=True):
                if name in model.parameters:
                    out[:, model.parameters.index(name)] = values
            return out
        for row, values in zip(out, generating, strict=True):
            if (embedded := model.embed(self.process.model, values)) is not None:
                row[:] = embedded
        return out

    def _true_names(self, generating: Floats) -> dict[str, Floats | float]:
        """All that a target can name: the process's values, and the declared structure's quantities."""
        named: dict[str, Floats | float] = dict(zip(self.process.names, generating.T, strict=True))
        if self.declared is None:
            return named
        base = base_of(self.declared)
        named = dict(zip(base.parameters, self._parameters(base, generating).T, strict=True)) | named
        if self.process.own:  # A held value is all that is known of a parameter that the generator does not take.
            named |= {name: value for name, value in held_in(self.declared).items() if name not in self.process.names}
        for name, formula in self.declared.quantities.formulas.items():
            named[name] = formula(named)
        return named
