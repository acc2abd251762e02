"""Which of a study's chunks are not there yet, and how to get them."""

from tsident.errors import RunError
from tsident.study.manifest import Manifest
from tsident.study.store import Store


def require_chunks(manifest: Manifest, store: Store, partial: bool) -> set[str]:
    """The names of the missing chunks. Unless `partial`, there must be none."""
    chunks = manifest.chunks()
    missing = [chunk for chunk in chunks if not store.has(chunk.name)]
    if missing and (not partial or len(missing) == len(chunks)):
        shards = ", ".join(f"{shard}/{manifest.shards}" for shard in sorted({chunk.shard for chunk in missing}))
        cure = f"Run these shards again: {shards}." if manifest.shards > 1 else "`tsident run` will compute them."
        rest = "" if len(missing) == len(chunks) else " Or see what there is with `tsident report --partial`."
        raise RunError(
            f"{len(missing):,} of the {len(chunks):,} chunks in {store.folder} are missing or damaged. {cure}{rest}"
        )
    return {chunk.name for chunk in missing}
