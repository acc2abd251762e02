"""Which share of a study a job of an array is to compute."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from tsident.errors import InputError

MAX_SHARDS = 100_000


class Shard(NamedTuple):
    number: int  # From 0.
    of: int


def parse_shard(text: str, environment: Mapping[str, str]) -> Shard:
    if text == "auto":
        return _from_array(environment)
    if not (match := re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", text)):
        raise InputError(f"--shard must be I/N, such as 0/4, or auto; not '{text}'.")
    shard = Shard(*map(int, match.groups()))
    if not 1 <= shard.of <= MAX_SHARDS:
        raise InputError(f"--shard {text}: N must be from 1 to {MAX_SHARDS:,}.")
    if shard.number >= shard.of:
        raise InputError(f"--shard {text}: shards count from 0, so I must be from 0 to {shard.of - 1}.")
    return shard


def _from_array(environment: Mapping[str, str]) -> Shard:
    def numbers(prefix: str, *names: str) -> list[int | None]:
        values = [environment.get(prefix + name, "") for name in names]
        return [int(value) if value.isdecimal() else None for value in values]

    index, first, last, step, count = numbers("SLURM_ARRAY_TASK_", "ID", "MIN", "MAX", "STEP", "COUNT")
    if index is not None and first is not None:
        if count and last is not None:  # Slurm's own step is 1 for a list such as 1,3,5.
            step = (last - first) // max(count - 1, 1)
        last = first + (step or 1) * (count - 1) if last is None and count else last
    if index is None:
        index, first, last, step = numbers("SGE_TASK_", "ID", "FIRST", "LAST", "STEPSIZE")
    if index is None:
        index, last, step = numbers("LSB_JOBINDEX", "", "_END", "_STEP")
        # LSF does not say where an array starts, so take it to start as early as it can. Index 0 means no array.
        index, first = index or None, index and (index - 1) % (step or 1) + 1
    if index is None:
        for name in ("PBS_ARRAY_INDEX", "PBS_ARRAYID"):
            if name in environment:
                raise InputError(
                    f'--shard auto: PBS does not tell a job the size of its array. Use --shard "${name}/N", with the '
                    "array running from 0 to N-1."
                )
        raise InputError("--shard auto: this is not a job of a Slurm, SGE or LSF array. Use --shard I/N.")
    if first is None or last is None:
        raise InputError("--shard auto: this job is not told its array's first and last index. Use --shard I/N.")
    indices = range(first, last + 1, step or 1)
    if index not in indices or count not in (None, len(indices)):
        raise InputError("--shard auto: the array's indices are not an evenly spaced range. Use --shard I/N.")
    return Shard(indices.index(index), len(indices))
