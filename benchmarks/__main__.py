"""`python -m benchmarks [NAME ...]` runs the named benchmarks, or all of them."""

import subprocess
import sys

NAMES = (
    "fitting",
    "orders",
    "commands",
    "sampling",
    "kernel",
    "dlm",
    "equations",
    "families",
    "holding",
    "counts",
    "scale",
    "misses",
    "verdicts",
)

if unknown := set(sys.argv[1:]) - set(NAMES):
    sys.exit(f"There is no benchmark {', '.join(sorted(unknown))}. Choose from: {', '.join(NAMES)}.")
for name in sys.argv[1:] or NAMES:
    # Each in a new process: a child's peak memory counts its parent's, which the peers' libraries would inflate.
    if subprocess.run([sys.executable, "-c", f"from benchmarks.{name} import main; main()"]).returncode:
        sys.exit(1)
