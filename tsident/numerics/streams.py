"""Random numbers that belong to a replication, whichever batch it is computed in."""

import copy
import hashlib

import numpy as np

from tsident.arrays import Floats, Ints


def entropy(*identity: object) -> int:
    """A 128-bit seed from anything with a stable `repr`."""
    return int.from_bytes(hashlib.sha256(repr(identity).encode()).digest()[:16], "little")


def replication_seeds(key: int, replications: range) -> Ints:
    """One seed for each replication. NumPy's generators hash their seeds, so consecutive ones are independent."""
    return key % 2**62 + np.arange(replications.start, replications.stop)


class Draws:
    """Random arrays with one row for each of a range of replications.

    Seeding a generator takes as long as a fit, so `block` consecutive replications share one. It always draws for
    the whole block, and so row r depends only on the key, the block size and the calls made.
    """

    def __init__(
        self,
        key: int,
        replications: range,
        block: int = 25,
        student_t: float | None = None,
        outliers: tuple[float, float] | None = None,
    ) -> None:
        """`outliers` is the share of the shocks that get one, and its size."""
        first, last = replications.start // block, (replications.stop - 1) // block
        self._generators = [np.random.Generator(np.random.PCG64([key, b])) for b in range(first, last + 1)]
        self._wanted = slice(replications.start - first * block, replications.stop - first * block)
        self._block, self._student_t, self._outliers = block, student_t, outliers
        self.count = len(replications)
        self.gaussian = student_t is None and outliers is None

    def noise(self, *shape: int) -> Floats:
        """The model's shocks, (count, *shape), with variance 1 before any outliers."""
        if self._student_t is None:
            shocks = self.normal(*shape)
        else:
            shocks = self._draw("standard_t", shape, self._student_t) * np.sqrt(1 - 2 / self._student_t)
        if self._outliers:
            share, size = self._outliers
            shocks += size * self.signs(share, *shape)
        return shocks

    def signs(self, share: float, *shape: int) -> Floats:
        """Each is +1 or -1 with this chance in all, and otherwise 0."""
        chances = self.uniform(*shape)
        return np.where(chances < share, np.where(chances < share / 2, -1.0, 1.0), 0.0)

    def normal(self, *shape: int) -> Floats:
        return self._draw("standard_normal", shape)

    def uniform(self, *shape: int) -> Floats:
        return self._draw("random", shape)

    def with_tails(self, df: float) -> "Draws":
        """The same streams, for a model whose own shocks are Student's t. A study's choice of noise overrules it."""
        heavy = copy.copy(self)
        heavy._student_t, heavy.gaussian = self._student_t or df, False
        return heavy

    def _draw(self, method: str, shape: tuple[int, ...], *arguments: float) -> Floats:
        blocks = [getattr(rng, method)(*arguments, size=(self._block, *shape)) for rng in self._generators]
        return np.concatenate(blocks)[self._wanted]
