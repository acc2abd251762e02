"""Monte Carlo identifiability studies of time-series models."""

__version__ = "0.1.0"
