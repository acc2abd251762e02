"""The batched optimiser, derivatives and sampler. Nothing here knows about time series.

An *objective* scores points (S, B, k) for the problems `rows` (B,) and returns (S, B). The S points of one problem
share its data, so finite differences cost little more than their arithmetic. Invalid points score NaN or -inf.
"""

from collections.abc import Callable

from tsident.arrays import Floats, Ints

Objective = Callable[[Floats, Ints], Floats]

KERNELS = ("bfgs", "linear")
