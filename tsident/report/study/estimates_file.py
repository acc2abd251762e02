"""`estimates.parquet`, written as the chunks go by."""

from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from tsident.estimators.fits import Status
from tsident.measures.estimand import Estimand
from tsident.measures.tally import truths_of
from tsident.study.jobs import Columns
from tsident.study.manifest import StoredCell

ROW_GROUP = 100_000
_TEXT = pa.dictionary(pa.int32(), pa.string())
_BY_PARAMETER = ("estimate", "se", "lower", "upper")
_SCHEMA = pa.schema(
    [
        *{"model": _TEXT, "n": pa.int64(), "estimator": _TEXT, "replication": pa.int64(), "parameter": _TEXT}.items(),
        *[(name, pa.float64()) for name in (*_BY_PARAMETER, "loglik")],
        *{"status": _TEXT, "message": _TEXT, "local_gap": pa.float64(), "second_gap": pa.float64()}.items(),
        ("truth", pa.float64()),
        ("loglik_mcse", pa.float64()),
    ]
)


class EstimatesFile:
    def __init__(self, path: Path) -> None:
        repetitive = ["model", "n", "estimator", "parameter", "status", "message", "truth"]
        # Without the Arrow schema, readers see plain strings rather than categories.
        self._writer = pq.ParquetWriter(path, _SCHEMA, use_dictionary=repetitive, store_schema=False)
        self._waiting: list[pa.Table] = []
        self._thread = ThreadPoolExecutor(1)  # One row group is written while the next is gathered.
        self._writing: Future[None] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type | None, *_: object) -> None:
        with self._writer, self._thread:
            if failure is None:
                self._flush()
                self._wait()

    def add(self, cell: StoredCell, estimator: str, estimand: Estimand, columns: Columns) -> None:
        names = estimand.model.quantities.names
        count, k = len(columns["replication"]), len(names)
        row, zeros = np.repeat(np.arange(count), k), np.zeros(count * k)
        long = {
            "model": _text(zeros, [cell.name]),
            "n": np.full(count * k, cell.n),
            "estimator": _text(zeros, [estimator]),
            "parameter": _text(np.tile(np.arange(k), count), names),
            "status": _text(columns["status"][row], [status.name for status in Status]),
            "message": pa.array(columns["message"], pa.string()).dictionary_encode().take(row),
            "loglik_mcse": columns.get("loglik_mcse", np.full(count, np.nan))[row],
            "truth": truths_of(estimand, columns).ravel(),
        }
        long |= {name: columns[name][row] for name in ("replication", "loglik", "local_gap", "second_gap")}
        long |= {kind: np.column_stack([columns[f"{kind}.{name}"] for name in names]).ravel() for kind in _BY_PARAMETER}
        self._waiting.append(
            pa.table([pa.array(long[name], from_pandas=True) for name in _SCHEMA.names], schema=_SCHEMA)
        )
        if sum(map(len, self._waiting)) >= ROW_GROUP:
            self._flush()

    def _flush(self) -> None:
        self._wait()
        if self._waiting:
            self._writing, self._waiting = self._thread.submit(self._write, self._waiting), []

    def _wait(self) -> None:
        if self._writing:
            self._writing.result()

    def _write(self, tables: list[pa.Table]) -> None:
        self._writer.write_table(pa.concat_tables(tables).unify_dictionaries().combine_chunks())


def _text(codes: np.ndarray, labels: object) -> pa.Array:
    return pa.DictionaryArray.from_arrays(codes.astype(np.int32), pa.array(labels, pa.string()))
