"""Speed and memory, as ratios to a peer in the same run. `python -m benchmarks` runs them all."""

import os

# Before NumPy is imported: every fitter gets one core.
for _name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[_name] = "1"
