"""A checked config: its models, its estimators, and which of those fits what."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from tsident.errors import InputError, KeyedError, under
from tsident.inference.model import Model
from tsident.study.config.estimators import Named
from tsident.study.config.models import Declared
from tsident.study.config.reader import Document
from tsident.study.config.schema import Config

if TYPE_CHECKING:
    from tsident.study.case import Case


@dataclass(frozen=True)
class Pair:
    """An estimator on one model's series."""

    named: Named
    structure: Model
    refusal: str | None  # Why it cannot fit that structure, if so.


@dataclass(frozen=True)
class Study:
    name: str
    config: Config
    models: list[Declared]
    estimators: list[Named]
    sizes: list[int]
    case: "Case | None"
    document: Document

    @property
    def has_own_code(self) -> bool:
        return any(named.estimator.user for named in self.estimators) or any(m.spec.simulate for m in self.models)

    def pairs(self, model: Declared) -> Iterator[Pair]:
        """One for each estimator that sees the model."""
        gaps = bool(model.spec.missing) or (self.case is not None and self.case.has_gaps)
        for i, named in enumerate(self.estimators):
            if named.sees(model):
                with under("estimators", i):
                    structure = self._structure(named, model)
                    refusal = named.estimator.refusal(structure, gaps)
                yield Pair(named, structure, refusal)

    def _structure(self, named: Named, model: Declared) -> Model:
        try:
            structure = named.structure(model, self.case)
            named.check_target(model, structure)
            if structure.observation_shape != model.structure.observation_shape:
                raise KeyedError("fit", f"{structure.label} is for another number of series. Make them agree.")
        except InputError as error:
            if len({each.key for each in self.models if named.sees(each)}) == 1:
                raise
            cure = "If it is for other models only, list those under `models`."
            raise KeyedError(getattr(error, "path", ()), f"for the model '{model.key}', {error} {cure}") from None
        return structure
