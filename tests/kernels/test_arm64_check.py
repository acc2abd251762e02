"""`make arm64` runs outside CI. Here, only that its comparison can fail."""

import numpy as np
import pytest

from tests.arm64.calls import compare, every_kernel, outcome
from tests.support import ROOT
from tsident import kernels

NAME = "folding.fold_onto"


def test_it_finds_every_kernel():
    sources = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "tsident/kernels").rglob("*.py"))
    assert len(every_kernel()) == sources.count("\n@kernel\n") > 0


@pytest.mark.parametrize(("factor", "failed"), [(1 + 1e-14, []), (1 + 1e-7, [NAME]), (np.nan, [NAME])])
def test_it_tells_rounding_from_a_wrong_number(factor, failed):
    kernel, arguments = kernels.folding.fold_onto, (np.array([[0.3], [0.5]]), np.zeros(1), np.ones(1))
    recorded = outcome(kernel, arguments)
    recorded[0][1] *= factor
    assert compare({NAME: [(arguments, recorded)]}, {NAME: kernel}) == failed


def test_a_kernel_without_calls_fails():
    assert compare({}, {NAME: kernels.folding.fold_onto}) == [NAME]
