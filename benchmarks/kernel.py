"""How near the ARMA likelihood kernel comes to the core's arithmetic peak, taken as BLAS's matrix product."""

from functools import partial

import numpy as np

from benchmarks.common import print_table, timed
from benchmarks.thesis import cells
from tsident import kernels

STENCIL = 4  # Points scored on each series in one call, as in a step of the search.
SIDE = 1500


def main() -> None:
    matrix = np.random.default_rng(0).normal(size=(SIDE, SIDE))
    peak = 2 * SIDE**3 / min(timed(lambda: matrix @ matrix).samples)
    rows = []
    for cell in (cell for cell in cells() if cell.model.order == (2, 0, 1)):
        count, n = cell.series.shape
        box = np.tile(cell.model.box(np.array([0.2, 0.3, 0.2, 1.0])), (STENCIL, count, 1))
        work = partial(
            kernels.arma.exact_forms,
            cell.series,
            np.arange(count),
            *cell.model.kernel_form(box),
            False,
            kernels.arma.MAX_ERROR,
        )
        work()
        timing = timed(work, 51).per(STENCIL * count)
        # An observation needs a multiply-add for each coefficient, and one for the sum of squares.
        rate = 2 * (cell.model.coefficients + 1) * n / timing.median
        rows.append([n, timing, f"{rate / 1e9:.1f}", f"{rate / peak:.0%} of {peak / 1e9:.0f}"])
    print_table("The ARMA(2,1) likelihood", ["n", "time an evaluation", "GFLOP/s", "share of peak"], rows)
