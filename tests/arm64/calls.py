"""Calls of kernels, recorded on one CPU and repeated on another. This needs only NumPy and numba."""

import copy
import pkgutil

import numpy as np

from tsident import kernels
from tsident.kernels import jit

# CPUs differ in which products they fuse with sums, and a search visits matrices that magnify that rounding.
TOLERANCE = 1e-9


def every_kernel():
    """By "module.function", for every module of the package."""
    modules = [module.name for module in pkgutil.iter_modules(kernels.__path__)]
    return {name_of(kernel): kernel for module in modules for kernel in jit.kernels_of(module)}


def name_of(kernel):
    return f"{kernel.__module__.rpartition('.')[2]}.{kernel.__name__}"


def outcome(kernel, arguments):
    """The arrays that a call returns, and then those that it was given, since it may write to them."""
    arguments = copy.deepcopy(arguments)
    result = kernel(*arguments)
    parts = result if isinstance(result, tuple) else (result,)
    return [np.asarray(part) for part in (*parts, *arguments) if part is not None]


def discrepancy(found, expected):
    """The largest difference, over the entry's size plus that of a typical entry. Integers, NaN and inf must agree."""
    if found.shape != expected.shape:
        return np.inf
    if expected.dtype.kind != "f":
        return 0.0 if np.array_equal(found, expected) else np.inf
    finite = np.isfinite(expected)
    if not np.isfinite(found[finite]).all() or not np.array_equal(found[~finite], expected[~finite], equal_nan=True):
        return np.inf
    differences, sizes = np.abs(found[finite] - expected[finite]), np.abs(expected[finite])
    if not differences.any():
        return 0.0
    typical = np.median(sizes[sizes > 0]) if sizes.any() else 1.0
    return float((differences / (sizes + typical)).max())


def compare(calls, wanted):
    """Repeat `calls` {name: [(arguments, outcome)]}, and print a line for each kernel. Returns those that fail."""
    failed = []
    for name, kernel in wanted.items():
        if not calls.get(name):
            print(f"{name:36} was not exercised")
            failed.append(name)
            continue
        worst = 0.0
        for arguments, expected in calls[name]:
            worst = max(worst, *map(discrepancy, outcome(kernel, arguments), expected))
        print(f"{name:36} {len(calls[name]):3} calls, differing by {worst:.0e}", flush=True)
        if worst > TOLERANCE:
            failed.append(name)
    return failed
