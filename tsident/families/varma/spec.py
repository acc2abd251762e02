"""The config keys of the `varma` family."""

from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from tsident.arrays import Floats
from tsident.errors import KeyedError
from tsident.families.spec import Data, Spec
from tsident.families.varma.model import Varma
from tsident.families.varma.structure import MAX_DIMENSION, MAX_ORDER
from tsident.validation import Number, Numbers, Whole


def _matrices(value: Any) -> Any:
    """A lone matrix where a list of them goes is a list of one."""
    value = value.tolist() if isinstance(value, np.ndarray) else [] if value is None else value
    depth, inner = 0, value
    while isinstance(inner, list | tuple | np.ndarray) and len(inner):
        depth, inner = depth + 1, inner[0]
    if depth < 2 and value not in ([], ()):
        raise ValueError("this needs one matrix for each lag, row by row, such as [[[0.5, 0.1], [0.0, 0.3]]]")
    return [value] if depth == 2 else value


Matrix = list[list[Number]]
Matrices = Annotated[list[Matrix], BeforeValidator(_matrices)]


class VarmaSpec(Spec):
    value_keys: ClassVar[tuple[str, ...]] = ("ar", "ma", "cov", "mean")

    family: Literal["varma"] = "varma"
    ar: Matrices = Field([], max_length=MAX_ORDER, description="True autoregressive matrices, from lag 1, row by row.")
    ma: Matrices = Field([], max_length=MAX_ORDER, description="True moving-average matrices, with R's sign.")
    cov: Matrix | None = Field(None, description="The true covariance of the shocks. The identity by default.")
    mean: Numbers = Field([], description="The true mean of each series. Giving them fits them too.")
    dimension: Whole | None = Field(None, ge=2, le=MAX_DIMENSION, description="How many series there are.")
    order: list[Whole] | None = Field(None, description="The order to fit, [p, q].")
    fit_mean: bool | None = Field(None, description="Whether to estimate means. A case study does by default.")

    def generator(self) -> tuple[Varma, dict[str, float]]:
        sizes = [len(part) for part in (*self.ar, *self.ma, self.cov, self.mean) if part]
        k = self.dimension or (sizes[0] if sizes else 2)
        with_mean = any(self.mean) or any(name.startswith("mean") for name in self.moved)
        model = Varma(k, (len(self.ar), len(self.ma)), with_mean)
        ar, ma = ([_square((key, i), m, k) for i, m in enumerate(getattr(self, key))] for key in ("ar", "ma"))
        cov = np.eye(k) if self.cov is None else _square(("cov",), self.cov, k)
        for i, j in np.argwhere(~np.isclose(cov, cov.T, rtol=1e-9, atol=0.0)):
            raise KeyedError(
                "cov",
                f"a covariance is symmetric, but row {i + 1}, column {j + 1} is {cov[i, j]:g} and row {j + 1}, "
                f"column {i + 1} is {cov[j, i]:g}. Make them equal.",
            )
        if len(self.mean) not in (0, k):
            raise KeyedError("mean", f"mean needs one number for each of the {k} series, not {len(self.mean)}.")
        values = model.join(np.array(ar), np.array(ma), np.array(self.mean or [0.0] * k), cov)
        return model, dict(zip(model.parameters, values.tolist(), strict=True))

    def structure(self, data: Data | None = None) -> Varma:
        implied, _ = self.generator()
        if data is not None and (data.dimension < 2 or self.dimension not in (None, data.dimension)):
            raise KeyedError(
                "dimension" if self.dimension else "family",
                f"this model is for {self.dimension or '2 or more'} series, and the data have {data.dimension}. "
                "List the series under `data`, as in `column: [gdp, consumption]`. With `fit`, repeat --column.",
            )
        order = implied.order if self.ar or self.ma or self.cov else (1, 0)
        with_mean = implied.fit_mean or bool(self.mean) or data is not None
        return Varma(
            implied.dimension if data is None else data.dimension,
            order if self.order is None else self.order,  # type: ignore[arg-type]
            with_mean if self.fit_mean is None else self.fit_mean,
        )


def _square(path: tuple[str | int, ...], matrix: Matrix, k: int) -> Floats:
    if (lengths := [len(row) for row in matrix]) != [k] * k:
        raise KeyedError(
            path,
            f"with {k} series, this matrix needs {k} rows of {k} numbers, but its rows have the lengths {lengths}.",
        )
    return np.array(matrix)
