"""Which of a study's chunks are not there yet, and how to get them."""

from tsident.errors import RunError
from tsident.study.manifest import Manifest
from tsident.study.shards import COUNT_VARIABLE
from tsident.study.store import Store

MAX_NAMED = 10  # Shards that a message lists one by one.
MAX_RANGES = 20  # In a command that a person can still read and copy.


def require_chunks(manifest: Manifest, store: Store, partial: bool) -> set[str]:
    """The names of the missing chunks. Unless `partial`, there must be none."""
    chunks = manifest.chunks()
    missing = [chunk for chunk in chunks if not store.has(chunk.name)]
    some_stored = len(missing) < len(chunks)
    if not missing or (partial and some_stored):
        return {chunk.name for chunk in missing}

    message = f"{len(missing):,} of the {len(chunks):,} chunks in {store.folder} are missing or damaged."
    if some_stored:
        message += " `tsident report --partial` shows what there is."
    if manifest.shards == 1:
        raise RunError(f"{message} `tsident run` will compute the missing ones.")
    raise RunError(f"{message} {shard_advice(sorted({chunk.shard for chunk in missing}), manifest.shards)}")


def shard_advice(shards: list[int], count: int) -> str:
    """How to run these shards, out of `count`, again. It is short however many they are."""
    named = ", ".join(f"{shard}/{count}" for shard in shards[:MAX_NAMED])
    if len(shards) > MAX_NAMED:
        named += f" and {len(shards) - MAX_NAMED:,} more"
    advice = f"Run these shards again: {named}. Submit the whole array again, since a finished shard ends at once."

    ranges = _ranges(shards)
    if len(ranges) > MAX_RANGES:
        return advice
    command = f"sbatch --array={','.join(ranges)} --export=ALL,{COUNT_VARIABLE}={count} SCRIPT"
    return f"{advice} Or on Slurm submit only those, with your job script as SCRIPT:\n  {command}"


def _ranges(numbers: list[int]) -> list[str]:
    """[0, 1, 2, 5] as ["0-2", "5"]."""
    present = set(numbers)
    firsts = [number for number in numbers if number - 1 not in present]
    lasts = [number for number in numbers if number + 1 not in present]
    return [str(first) if first == last else f"{first}-{last}" for first, last in zip(firsts, lasts, strict=True)]
