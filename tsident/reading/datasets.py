"""Five classic series, as R's `datasets` package distributes them."""

from dataclasses import dataclass, replace
from pathlib import Path

from tsident.errors import InputError, suggest
from tsident.reading import Observed, read_series


@dataclass(frozen=True)
class Dataset:
    column: str
    about: str
    credit: str


DATASETS = {
    "wwwusage": Dataset(
        "users",
        "Users connected to an internet server, each minute for 100 minutes",
        "Durbin and Koopman (2001), Time Series Analysis by State Space Methods; R's WWWusage",
    ),
    "airline": Dataset(
        "passengers",
        "International airline passengers a month, in thousands, 1949 to 1960",
        "Box and Jenkins, Time Series Analysis: Forecasting and Control, Series G; R's AirPassengers",
    ),
    "seatbelts": Dataset(
        "drivers",
        "Car drivers killed or seriously injured a month in Great Britain, 1969 to 1984",
        "Harvey and Durbin (1986), Journal of the Royal Statistical Society A 149; R's Seatbelts",
    ),
    "casualties": Dataset(
        "front",
        "Front-seat and rear-seat passengers killed or seriously injured, and van drivers killed, a month in Great "
        "Britain, 1969 to 1984",
        "Harvey and Durbin (1986), Journal of the Royal Statistical Society A 149; R's Seatbelts",
    ),
    "nile": Dataset(
        "flow",
        "Annual flow of the Nile at Aswan, in 10^8 cubic metres, 1871 to 1970",
        "Cobb (1978), Biometrika 65; R's Nile",
    ),
}
ALIASES = {"internet": "wwwusage"}


def load_dataset(name: str, column: str | None = None) -> Observed:
    """A bundled series. Its one note says what it is and whom to credit."""
    key = name.strip().lower()
    key = ALIASES.get(key, key)
    if key not in DATASETS:
        raise InputError(f"There is no bundled dataset '{name}'. {suggest(name, [*DATASETS, *ALIASES])}")
    dataset = DATASETS[key]
    observed = read_series(Path(__file__).parent / "data" / f"{key}.csv", column or dataset.column)
    return replace(observed, source=key, notes=(f"{dataset.about}. Source: {dataset.credit}.",))
