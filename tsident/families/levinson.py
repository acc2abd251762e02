"""The Fisher information in each observation of a stationary Gaussian series, from its autocovariances alone.

Given the m values before it, y(t) has the prediction error f = A(0) y(t) + ... + A(m) y(t-m), where A(0) = I, and f
has the variance V. With d and d' for the derivatives by two parameters, that observation carries the information

    tr(V^-1 dV V^-1 d'V) / 2 + E[df' V^-1 d'f],    and about the mean,    (sum A)' V^-1 (sum A).

Whittle's (1963) form of the Durbin-Levinson recursion raises m, with the help of the backward error b, that of
predicting y(t-m) from the m values after it. Since f is uncorrelated with the past whatever the parameters are, the
covariances of d'f with the past are minus those that f would have under the differentiated autocovariances. Those
follow the same recursion as the weights A, so n observations take O(n^2) steps.

Arrays have *layers* along their first axis: a value, then its k derivatives. A sequence of K by K matrices, one for
each lag, is laid side by side in K long rows. This is not compiled, so that a first `tsident plan` need not wait.
"""

import numpy as np

from tsident.arrays import Floats

NEGLIGIBLE = 1e-60  # Smaller covariances are dropped: they would only breed subnormal numbers, which are slow.


def increments(autocovariances: Floats) -> tuple[Floats, Floats]:
    """What each of n observations adds to the information: (n, k, k) about the k parameters, (n, K, K) about the mean.

    `autocovariances` (1 + k, n, K, K) has Cov(y(t), y(t-h)) for h < n.
    """
    layers, n, size, _ = autocovariances.shape
    times, invert = (np.multiply, np.reciprocal) if size == 1 else (np.matmul, np.linalg.inv)  # The same, but quicker.
    every_lag = np.concatenate([autocovariances[:, :0:-1].mT, autocovariances], axis=1)
    now = (n - 1) * size  # The column of lag 0.

    # The covariances of f and of b with y at every lag, and their weights. At order 0, both errors are y(t) itself.
    forward_cov = np.where(np.abs(every_lag) < NEGLIGIBLE, 0.0, every_lag).swapaxes(1, 2).reshape(layers, size, -1)
    backward_cov = forward_cov.copy()
    forward, backward = np.zeros((2, layers, size, n * size))
    forward[0, :, :size] = backward[0, :, now:] = np.eye(size)

    variances, weight_sums = np.empty((n, layers, size, size)), np.empty((n, size, size))
    of_errors = np.empty((n, layers - 1, layers - 1))
    for m in range(n):
        used = (m + 1) * size
        past = forward_cov[:, :, now + size : now + used]
        variances[m] = variance = forward_cov[:, :, now : now + used] @ forward[0, :, :used].T
        precision = invert(variance[0])
        weighted = times(precision, forward[1:, :, size:used])
        of_errors[m] = -weighted.reshape(layers - 1, -1) @ past[1:].reshape(layers - 1, -1).T
        weight_sums[m] = forward[0, :, :used].reshape(size, -1, size).sum(axis=1)
        if m == n - 1:
            break

        # Each step delays b by one lag. Its arrays stay in place, and the column of their lag 0 moves back instead.
        delayed = now - m * size
        backward_weights = backward[0, :, delayed:].T
        backward_variance = backward_cov[:, :, delayed : now + size] @ backward_weights
        between = forward_cov[:, :, now + size : now + size + used] @ backward_weights
        between[np.abs(between) < NEGLIGIBLE] = 0.0
        f_gain = _quotient(between, backward_variance, invert(backward_variance[0]))
        b_gain = _quotient(between.mT, variance, precision)

        f, b = forward[:, :, : used + size], backward[:, :, delayed - size :]
        f_change, b_change = times(f_gain[0], b), times(b_gain[0], f)
        f_change[1:] += times(f_gain[1:], b[0])
        b_change[1:] += times(b_gain[1:], f[0])
        f -= f_change
        b -= b_change

        f, b = forward_cov[:, :, used:], backward_cov[:, :, :-used]
        f_change, b_change = times(f_gain[0], b), times(b_gain[0], f)
        f -= f_change
        b -= b_change

    precisions = invert(variances[:, 0])
    relative = precisions[:, None] @ variances[:, 1:]
    of_variances = relative.reshape(n, layers - 1, -1) @ relative.mT.reshape(n, layers - 1, -1).mT / 2
    about_parameters = of_variances + of_errors
    # Averaging both orders leaves only the square of the rounding error along a flat direction.
    return (about_parameters + about_parameters.mT) / 2, weight_sums.mT @ precisions @ weight_sums


def _quotient(covariance: Floats, variance: Floats, precision: Floats) -> Floats:
    """The layers of the regression coefficient `covariance` / `variance`. `precision` inverts the variance's value."""
    out = covariance @ precision
    out[1:] -= out[0] @ variance[1:] @ precision
    return out
