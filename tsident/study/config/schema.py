"""The keys of a config. A model's keys are with its family, and an estimator's options with its method."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from tsident.families.spec import Fixed, Formulas
from tsident.inference.orders import MAX_GRID_ORDER
from tsident.inference.posterior import Sampling
from tsident.validation import Listed, Number, Section, Whole

MAX_REPLICATIONS = 10_000_000
MAX_OBSERVATIONS = 1_000_000
MAX_MODELS = 2_000  # After `vary` is expanded.
MAX_NAME = 100
MAX_LABEL = 40
MAX_HORIZON = 10_000

# `posterior:` or `posterior: true` asks for the defaults.
Switch = BeforeValidator(lambda value: {} if value is True or value is None else None if value is False else value)


class Posterior(Sampling):
    datasets: Whole = Field(20, ge=1, le=10_000, description="How many of each cell's series to sample.")


class OrderSelection(Section):
    max_order: Whole = Field(3, ge=1, le=MAX_GRID_ORDER, description="The largest p and q to try.")
    replications: Whole | None = Field(None, ge=1, description="How many series to use; by default, all.")


class Verdicts(Section):
    replications: Whole | None = Field(
        None, ge=1, le=MAX_REPLICATIONS, description="The series that a verdict rests on; by default, up to 1000."
    )


class Fitting(Section):
    """The keys of an estimator that say what it fits, and what it is measured against."""

    models: Annotated[list[str], Listed, Field(min_length=1)] | None = Field(None, description="The only ones it sees.")
    fit: dict[str, Any] = Field({}, description="Structure keys, of any family, in place of the model's.")
    fixed: Fixed = Field({}, description="Parameters to hold: {name: value}, or a list to hold at their true values.")
    target: Formulas = Field({}, description="What to measure a parameter against: a formula in the true values.")


def _labels(value: Any) -> Any:
    if value not in ("names", "math") and not isinstance(value, dict):
        raise ValueError(f"labels must be names, math, or your own, such as {{ar1: persistence}}; not {value!r}")
    return value


Label = Annotated[str, Field(min_length=1, max_length=MAX_LABEL)]


class Figures(Section):
    format: Literal["png", "pdf", "svg"] = "png"
    dpi: Whole = Field(130, ge=50, le=600, description="The resolution of PNG files.")
    max_sweep: Whole = Field(6, ge=0, description="A sweep of more models than this is drawn as maps only.")
    labels: Annotated[Literal["names", "math"] | dict[str, Label], BeforeValidator(_labels)] = Field(
        "names", description="What figures and LaTeX tables call parameters: names, math, or {parameter: label}."
    )


class Cluster(Section):
    type: Literal["slurm", "pbs", "sge", "lsf", "local"] = Field(description="The batch system.")
    jobs: Whole = Field(1, ge=1, le=10_000, description="How many worker jobs to submit.")
    cores: Whole = Field(1, ge=1, le=1024, description="Cores in each job; each gets a worker process.")
    memory: str = Field("2GB", description="Memory for each job.")
    walltime: str | None = Field(None, description="Each job's time limit, such as 01:00:00.")
    queue: str | None = Field(None, description="The queue or partition.")
    interface: str | None = Field(None, description="The network interface that other nodes reach, over TLS.")
    options: dict[str, Any] = Field({}, description="Arguments for dask-jobqueue, over the site's jobqueue.yaml.")


class DataSource(Section):
    file: str | None = Field(None, description="A data file, relative to the config.")
    dataset: str | None = Field(None, description="A bundled series: internet, airline, seatbelts, casualties or nile.")
    column: Annotated[list[str], Listed] = Field([], description="The series' column; several for a vector model.")
    lower: str | None = Field(None, description="In place of `column`: that of each value's lower end.")
    upper: str | None = Field(None, description="That of each value's upper end.")
    transform: Literal["none", "log", "boxcox"] | Number = Field("none", description="A name, or a Box-Cox power.")
    diff: Whole = Field(0, ge=0, le=2, description="How often to difference the series before any model sees it.")
    separator: str | None = None
    decimal: str | None = None
    date_column: str | None = None
    date_format: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    header: bool | None = None
    skip_rows: Whole = 0
    skip_footer: Whole = 0
    missing: Annotated[list[str | float], Listed] = Field([], description="Further spellings of a missing value.")
    blank_lines: str | None = None


class Config(Section):
    """A tsident study."""

    name: str | None = Field(None, description="The study's name; by default, the file's stem.")
    seed: Whole = Field(0, ge=0, description="With the model, n and its number, this decides each series.")
    replications: Whole = Field(1000, ge=1, le=MAX_REPLICATIONS, description="Series for each model and n.")
    sample_sizes: Annotated[list[Annotated[Whole, Field(ge=2, le=MAX_OBSERVATIONS)]], Listed] = Field(
        [], max_length=100, description="The lengths of series to simulate."
    )
    level: Number = Field(0.95, gt=0, lt=1, description="The intervals' confidence level.")
    models: dict[str, dict[str, Any] | None] = Field(min_length=1, max_length=MAX_MODELS, description="Models by name.")
    estimators: Annotated[list[Any], Listed] = Field(["exact_ml"], min_length=1, max_length=100)
    reference: str | None = Field(
        None, description="The estimator that precision is relative to; by default, the first."
    )
    verdicts: Annotated[Verdicts | None, Switch] = Field(
        default_factory=Verdicts, description="Whether each model is identified at each n; false leaves that out."
    )
    posterior: Annotated[Posterior | None, Switch] = Field(None, description="MCMC on the first series of each cell.")
    order_selection: Annotated[OrderSelection | None, Switch] = Field(
        None, description="How often AIC, AICc and BIC pick the true ARMA order."
    )
    figures: Annotated[Figures, BeforeValidator(lambda v: {"format": v} if isinstance(v, str) else v or {})] = Field(
        default_factory=Figures
    )
    cluster: Cluster | None = Field(None, description="Start Dask workers through a batch system.")
    data: Annotated[DataSource | None, BeforeValidator(lambda v: {"file": v} if isinstance(v, str) else v)] = Field(
        None, description="An observed series, which makes this a case study."
    )
    dataset: str | None = Field(None, description="A bundled series, which makes this a case study.")
    transform: Literal["none", "log", "boxcox"] | Number | None = Field(None, description="Goes with `dataset`.")
    forecast: Whole | None = Field(
        None, ge=0, le=MAX_HORIZON, description="Steps ahead to forecast. A simulation scores its forecasts."
    )
    holdout: Whole = Field(0, ge=0, le=MAX_HORIZON, description="Last values of a case study to test forecasts on.")
