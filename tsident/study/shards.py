"""Which share of a study a job of an array is to compute."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from tsident.errors import InputError

MAX_SHARDS = 100_000
COUNT_VARIABLE = "TSIDENT_SHARDS"  # Set to N, it tells `--shard auto` that the array's indices are shards out of N.


class Shard(NamedTuple):
    number: int  # From 0.
    of: int


class _Array(NamedTuple):
    """What a batch system tells a job about its array. None is what it does not tell."""

    position: int  # This job's index.
    first: int | None
    last: int | None
    step: int | None
    size: int | None = None


def parse_shard(text: str, environment: Mapping[str, str]) -> Shard:
    if text != "auto":
        return _written(text, f"--shard {text}")
    array = _array(environment)
    count = environment.get(COUNT_VARIABLE)
    if not count:
        return _by_rank(array)
    if not re.fullmatch(r"\d{1,9}", count):
        raise InputError(f"{COUNT_VARIABLE} must be the number of shards, such as 4; not '{count}'.")
    return _written(f"{array.position}/{count}", f"Array index {array.position} with {COUNT_VARIABLE}={count}")


def _written(text: str, place: str) -> Shard:
    match = re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", text)
    if not match:
        raise InputError(f"--shard must be I/N, such as 0/4, or auto; not '{text}'.")
    shard = Shard(*map(int, match.groups()))
    if not 1 <= shard.of <= MAX_SHARDS:
        raise InputError(f"{place}: N must be from 1 to {MAX_SHARDS:,}.")
    if shard.number >= shard.of:
        raise InputError(f"{place}: shards count from 0, so I must be from 0 to {shard.of - 1}.")
    return shard


def _by_rank(array: _Array) -> Shard:
    """The array's jobs share the whole study, in the order of their indices."""
    if array.first is None or array.last is None:
        raise InputError("--shard auto: this job is not told its array's first and last index. Use --shard I/N.")
    indices = range(array.first, array.last + 1, array.step or 1)
    if array.position not in indices or array.size not in (None, len(indices)):
        raise InputError(
            "--shard auto: the array's indices are not an evenly spaced range. If they are the numbers of shards to "
            f"run again, out of N, give sbatch --export=ALL,{COUNT_VARIABLE}=N."
        )
    return Shard(indices.index(array.position), len(indices))


def _array(environment: Mapping[str, str]) -> _Array:
    array = _slurm(environment) or _sge(environment) or _lsf(environment)
    if array:
        return array
    for name in ("PBS_ARRAY_INDEX", "PBS_ARRAYID"):
        if name in environment:
            raise InputError(
                f'--shard auto: PBS does not tell a job the size of its array. Use --shard "${name}/N", with the '
                "array running from 0 to N-1."
            )
    raise InputError("--shard auto: this is not a job of a Slurm, SGE or LSF array. Use --shard I/N.")


def _slurm(environment: Mapping[str, str]) -> _Array | None:
    index, first, last, step, size = _numbers(environment, "SLURM_ARRAY_TASK_", "ID", "MIN", "MAX", "STEP", "COUNT")
    if index is None:
        return None
    if first is not None and size:
        if last is None:
            last = first + (step or 1) * (size - 1)
        step = (last - first) // max(size - 1, 1)  # Slurm's own step is 1 for a list such as 1,3,5.
    return _Array(index, first, last, step, size)


def _sge(environment: Mapping[str, str]) -> _Array | None:
    index, first, last, step = _numbers(environment, "SGE_TASK_", "ID", "FIRST", "LAST", "STEPSIZE")
    return None if index is None else _Array(index, first, last, step)


def _lsf(environment: Mapping[str, str]) -> _Array | None:
    index, last, step = _numbers(environment, "LSB_JOBINDEX", "", "_END", "_STEP")
    if not index:  # Index 0 means no array.
        return None
    first = (index - 1) % (step or 1) + 1  # LSF does not say where an array starts, so take the earliest start.
    return _Array(index, first, last, step)


def _numbers(environment: Mapping[str, str], prefix: str, *names: str) -> list[int | None]:
    values = [environment.get(prefix + name, "") for name in names]
    return [int(value) if value.isdecimal() else None for value in values]
