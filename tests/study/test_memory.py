import gc

import numpy as np
import pytest
import yaml

from tests.support import ROOT
from tsident.study.config.loading import load_study
from tsident.study.design import design_study


@pytest.mark.parametrize("config", ["estimators", "garch", "long-memory", "varma", "local-level"])
def test_a_chunk_leaves_no_series_in_a_reference_cycle(config):
    """The collector runs by counts of objects, not by their size, so such series would pile up in a worker."""
    keys = yaml.safe_load((ROOT / f"configs/{config}.yaml").read_text(encoding="utf-8"))
    cell = design_study(load_study(keys | {"verdicts": False}, replications=2)).cells[0]
    for run in cell.runs:
        run.chunks()[0].compute()
    gc.collect()
    gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        for run in cell.runs:
            run.chunks()[0].compute()
        gc.collect()
        held = [part for garbage in gc.garbage for part in gc.get_referents(garbage) if isinstance(part, np.ndarray)]
    finally:
        gc.set_debug(0)
        gc.garbage.clear()
    assert [array.shape for array in held] == []
