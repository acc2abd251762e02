"""The weighted regression of the data's innovations on the other columns', for `dlm_likelihood`.

It is held in a lower *triangle* (columns, columns). Entry [j, j] is the weighted sum of squares of column j, once the
later columns are taken out of it, so [0, 0] is the data's residual sum of squares. Entry [j, i] is the coefficient of
column j in column i.
"""

from tsident.kernels import lanes
from tsident.kernels.dlm_steps import Columns, Moments
from tsident.kernels.jit import inlined, leaf
from tsident.kernels.lanes import Lanes

MAX_COLLAPSED = 1e3  # Variance that a collapse may add, over the shocks' total. The filter loses that factor in digits.
MIN_SQUARES = 1e-250  # A column with a smaller sum of squares is still empty, and dividing by it could overflow.


@inlined
def clear(triangle: Lanes) -> None:
    for i in range(len(triangle)):
        for j in range(i + 1):
            triangle[i, j] = 0.0


@inlined
def add_row(triangle: Lanes, row: Lanes, weight: Lanes, live: int) -> None:
    """Add one observation of the first `live` columns, by Givens rotations without square roots. `row` is used up."""
    for j in range(live - 1, 0, -1):
        pivot, before = row[j], triangle[j, j]
        after = before + weight * pivot * pivot
        triangle[j, j] = after

        # Column j's coefficients become an average of the old ones and of what this row alone says.
        filled = after > MIN_SQUARES
        inverse = lanes.where(filled, 1.0 / after, 0.0)
        old_share = lanes.where(filled, before * inverse, 1.0)
        new_share = weight * pivot * inverse
        for i in range(j):
            entry = row[i]
            row[i] = entry - pivot * triangle[j, i]
            triangle[j, i] = old_share * triangle[j, i] + new_share * entry
        weight *= old_share  # What is left of the row, after it has helped to fit column j.
    triangle[0, 0] += weight * row[0] * row[0]


@leaf
def collapse(
    state: Moments, work: Lanes, triangle: Lanes, columns: Columns, diffuse: Lanes, total: Lanes
) -> tuple[Lanes, Lanes]:
    """Integrate the diffuse states out, in those `diffuse` lanes where that is safe. Return them, and their log|S|.

    Their columns become exact zeros, so a lane's result is the same however long its neighbours keep theirs.
    """
    lasting = columns.inputs.shape[1]
    added_variance, log_det = _estimate_states(state.means, triangle, columns.wanted, lasting, work)
    ready = diffuse * (added_variance < MAX_COLLAPSED * total)

    m, width = work.shape
    for i in range(m):
        for k in range(i + 1):  # P gains the uncertainty of the estimates.
            entry = state.covariance[i, k]
            for j in range(lasting, width):
                entry += work[i, j] * work[k, j]
            state.covariance[i, k] = lanes.where(ready, entry, state.covariance[i, k])
        for j in range(lasting):
            state.means[i, j] = lanes.where(ready, work[i, j], state.means[i, j])
        for j in range(lasting, width):
            state.means[i, j] = lanes.where(ready, 0.0, state.means[i, j])
    for j in range(lasting, width):
        for k in range(j + 1):
            triangle[j, k] = lanes.where(ready, 0.0, triangle[j, k])
    return ready, lanes.where(ready, log_det, 0.0)


@inlined
def _estimate_states(means: Lanes, triangle: Lanes, wanted: Lanes, lasting: int, out: Lanes) -> tuple[Lanes, Lanes]:
    """Put the regression's estimates of the diffuse states into the means (m, columns).

    The lasting columns of `out` are the new means, and the others a square root of the covariance that the estimates'
    errors add. Returns the trace of that covariance, and the diffuse states' part of log|S|.
    """
    m, width = means.shape
    for i in range(m):
        for j in range(width):
            out[i, j] = means[i, j]
    trace, log_det = lanes.full(0.0), lanes.full(0.0)
    for j in range(width - 1, lasting - 1, -1):
        precision = lanes.where(wanted[j], triangle[j, j], 1.0)
        log_det += lanes.log(precision)
        standard_error = 1.0 / lanes.sqrt(precision)
        for i in range(m):
            for k in range(j):
                out[i, k] -= triangle[j, k] * out[i, j]
            out[i, j] *= standard_error
            trace += out[i, j] * out[i, j]
    return trace, log_det
