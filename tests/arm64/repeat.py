"""`python -m tests.arm64.repeat FILE`: repeat the calls that `record` saved, and compare the results."""

import pickle
import platform
import sys
from pathlib import Path

from tests.arm64.calls import TOLERANCE, compare, every_kernel

if __name__ == "__main__":
    machine, calls = pickle.loads(Path(sys.argv[1]).read_bytes())
    if machine == platform.machine():
        sys.exit(f"The calls were recorded on {machine} too, so repeating them would show nothing.")
    kernels = every_kernel()
    failed = compare(calls, kernels)
    if failed:
        sys.exit(f"Not exercised, or beyond {TOLERANCE:.0e}: {', '.join(failed)}")
    print(f"All {len(kernels)} kernels on {platform.machine()} agree with {machine}.")
