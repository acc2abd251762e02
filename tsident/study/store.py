"""The chunk store: one immutable Parquet file a chunk, renamed into place. It needs no locks, so it is safe on NFS."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from tsident.errors import RunError
from tsident.study.chunks import Chunk
from tsident.study.files import write_atomically
from tsident.study.fingerprint import computing_code
from tsident.study.jobs import Columns


def compute_chunk(chunk: Chunk, code: str) -> bytes:
    """What a worker does. The file comes back as bytes, so a worker needs no access to the study's folder."""
    if code != computing_code():
        raise RunError("tsident or its libraries changed on disk after this process started. Start it again.")
    for function in chunk.own_code:
        function.require()  # What a worker cannot load is that machine's fault, and must not be stored as failed fits.
    return encode(chunk.name, chunk.compute())


def encode(name: str, columns: Columns) -> bytes:
    table = pa.table({key: pa.array(values) for key, values in columns.items()}, metadata={"chunk": name})
    repetitive = [key for key in columns if key.partition(".")[0] not in ("estimate", "se", "lower", "upper", "value")]
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, use_dictionary=repetitive, write_statistics=False, write_page_checksum=True)
    return sink.getvalue().to_pybytes()


@dataclass(frozen=True)
class Store:
    folder: Path  # The study's.
    _whole: set[str] = field(default_factory=set, compare=False)  # Chunks that this process wrote or has checked.

    def path(self, name: str) -> Path:
        return self.folder / "chunks" / f"{Path(name).name}.parquet"

    def write(self, name: str, content: bytes) -> None:
        write_atomically(self.path(name), content)
        self._whole.add(name)

    def settle(self, name: str, content: bytes) -> Columns:
        """Store a chunk unless another process has, and return the one that won, so that all agree on it."""
        write_atomically(self.path(name), content, replace=False)
        if not self.has(name):
            self.write(name, content)
        return self.read(name)

    def has(self, name: str) -> bool:
        """Whether the chunk is there and whole. A truncated or damaged one counts as missing."""
        if name not in self._whole and self._table(name) is not None:
            self._whole.add(name)
        return name in self._whole

    def read(self, name: str) -> Columns:
        if (table := self._table(name)) is None:
            raise RunError(f"{self.path(name)} is missing or damaged. Run the study again to recompute it.")
        return {key: np.asarray(column) for key, column in zip(table.column_names, table.columns, strict=True)}

    def _table(self, name: str) -> pa.Table | None:
        try:  # Pre-buffering would start a thread, after which workers could not be forked.
            with pq.ParquetFile(self.path(name), page_checksum_verification=True, pre_buffer=False) as file:
                table = file.read(use_threads=False)
        except (OSError, pa.ArrowException, UnicodeDecodeError):
            return None
        return table if (table.schema.metadata or {}).get(b"chunk") == name.encode() else None
