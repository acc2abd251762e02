"""What every family supplies: a `Structure`, and the five methods below. All else has a default, most in `defaults`."""

from abc import abstractmethod

from tsident.arrays import Floats
from tsident.inference.defaults import Costs, DataRules, HiddenStates, Judging, SeriesReporting
from tsident.inference.defaults import Start as Start
from tsident.inference.likelihood import Likelihood
from tsident.numerics.streams import Draws


class Model(DataRules, Costs, Judging, HiddenStates, SeriesReporting):
    """A structure that can simulate, score and forecast series at any values of its parameters."""

    @abstractmethod
    def check(self, values: Floats) -> None:
        """Raise `KeyedError` unless these values (k,) can generate data."""

    @abstractmethod
    def simulate(self, values: Floats, n: int, draws: Draws, start: Start) -> Floats:
        """A batch of `draws.count` series of length n."""

    @abstractmethod
    def likelihood(self, series: Floats) -> Likelihood:
        """The log-likelihood of each of a batch of series (count, n, *observation_shape)."""

    @abstractmethod
    def information(self, values: Floats, n: int, missing: float = 0.0) -> Floats:
        """The Gaussian Fisher information (k, k) of n observations, a share `missing` of them dropped at random.

        It is NaN where it does not exist, or cannot be computed.
        """

    @abstractmethod
    def predict(self, y: Floats, values: Floats, horizon: int) -> tuple[Floats, Floats]:
        """Means and variances of one series, given all before: one step ahead within it, then `horizon` steps past it.

        `values` is (draws, k), and each result is (draws, n + horizon, *observation_shape). The variance is infinite
        where the past says nothing yet.
        """

    # A verdict compares the likelihoods of different values on simulated series. These two serve that.

    def comparison_series(self, values: Floats, n: int, draws: Draws) -> Floats:
        """Any series that the model can give will do, provided that they vary enough to tell distributions apart."""
        return self.simulate(values, n, draws, "stationary")

    def comparison_likelihood(self, series: Floats, rough: bool = False) -> Likelihood:
        """One without Monte Carlo error, and the same at all values that give one distribution.

        It may be an approximation, and with `rough` a poor and quick one.
        """
        return self.likelihood(series)
