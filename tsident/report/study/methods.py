"""A study in a paragraph that can go into a paper."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

from tsident.estimators.registry import IN_WORDS
from tsident.families.process import Process
from tsident.inference.priors import Prior
from tsident.measures.reasons import listed
from tsident.study.manifest import Manifest, StoredCell, StoredRun

MOST_MODELS = 12
MOST_VALUES = 6  # Of a varied key. More are given by their number and their ends.


def methods_paragraph(manifest: Manifest) -> str:
    sentences = [*_simulated(manifest), _fitted(manifest), *_measured(manifest), _software(manifest)]
    return " ".join(filter(None, sentences))


def true_values(cells: Sequence[StoredCell]) -> str:
    """Those of one model of the config, such as "ar1 = 0.5, ma1 in {0, 0.3}, sigma2 = 1"."""
    process = cells[0].generator
    parts = {name: f"{name} = {value:.4g}" for name, value in zip(process.names, process.values, strict=True)}
    parts |= {name: f"{name} ~ {_distribution(prior)}" for name, prior in process.draw}
    for key in cells[0].varied:
        values = [f"{value:g}" for value in sorted({cell.varied[key] for cell in cells})]
        shown = values if len(values) <= MOST_VALUES else [*values[:2], "...", values[-1]]
        parts[key] = f"{key} in {{{', '.join(shown)}}}"
    return ", ".join([*parts.values(), *_settings(process, cells[0].varied)])


def _settings(process: Process, varied: Mapping[str, float]) -> list[str]:
    """Those that are not the usual ones."""

    def shown(key: str, value: float, form: str = "g") -> str:
        return key if key in varied else format(value, form)

    parts = []
    if process.student_t:
        parts.append(f"t shocks on {shown('noise.student_t', process.student_t)} degrees of freedom")
    if outliers := process.outliers:
        size, share = shown("outliers.size", outliers.size), shown("outliers.share", outliers.share, ".3g")
        parts.append(f"{outliers.kind} outliers of {size} shock SDs with probability {share}")
    if process.missing and "missing" not in varied:
        parts.append(f"values missing at random with probability {process.missing:g}")
    if process.start == "zero":
        parts.append("started from zeros")
    return parts


def _distribution(prior: Prior) -> str:
    ((shape, (first, second)),) = prior.model_dump(exclude_none=True).items()
    return f"{shape}({first:g}, {second:g})"


def _simulated(manifest: Manifest) -> list[str]:
    config = manifest.config
    sweeps = [list(cells) for _, cells in groupby(manifest.cells, lambda cell: cell.sweep)]
    models = [f"{_generator(cells[0].generator)} ({true_values(cells)})" for cells in sweeps[:MOST_MODELS]]
    if len(sweeps) > MOST_MODELS:
        models.append(f"{len(sweeps) - MOST_MODELS:,} more")
    sizes = _all_of([f"{n:,}" for n in dict.fromkeys(cell.n for cell in manifest.cells)])
    origin = "each of these models" if len(manifest.cells) > 1 and len(sweeps) > 1 else "this model"
    sentences = [
        f"We simulated {config['replications']:,} series of length n = {sizes} from {origin}: {'; '.join(models)}."
    ]
    if manifest.case:
        sentences.append("The true values were the maximum-likelihood estimates from the observed series.")
    if any(cells[0].generator.draw for cells in sweeps):
        sentences.append("Drawn values were new for each series, and restricted to those that the model admits.")
    return sentences


def _generator(process: Process) -> str:
    return f"the function {process.own.reference}" if process.own else process.model.label


def _fitted(manifest: Manifest) -> str:
    runs = {run.name: run for cell in manifest.cells for run in cell.runs if run.name and run.kind == "estimates"}
    entries = {_name(entry): entry for entry in manifest.config["estimators"]}
    described = [f"{_estimator(run, entries.get(name))} ({name})" for name, run in runs.items()]
    return f"The same series were fitted by each estimator that applies: {'; '.join(described)}."


def _name(entry: Any) -> str:
    if isinstance(entry, str):
        return entry.rpartition(":")[2]
    return str(entry.get("name", _name(entry["method"])))


def _estimator(run: StoredRun, entry: Any) -> str:
    keys = entry if isinstance(entry, Mapping) else {"method": entry}
    method = run.settings.get("method")
    words = [IN_WORDS.get(method, method) if method else f"the function {keys['method']}"]
    if method and (keys.get("fit") or keys.get("fixed")):
        words.append(f"of {run.model.label}")
    if keys.get("fit_mean") is not None:
        words.append("with a mean" if keys["fit_mean"] else "without a mean")
    if search := run.settings.get("search"):
        words.append("by a global search" if search == "global" else "by one local search")
    if run.settings.get("interval") == "profile":
        words.append("and with profile-likelihood intervals")
    return " ".join(words)


def _measured(manifest: Manifest) -> list[str]:
    config, runs = manifest.config, [run for cell in manifest.cells for run in cell.runs]
    measures = ["bias", "root mean squared error", f"the coverage of {100 * config['level']:g}% intervals"]
    if any(cell.tests for cell in manifest.cells):
        measures.append("the share of fits whose interval excludes the null value")
    if any(run.kind == "forecasts" for run in runs):
        measures.append(f"the accuracy of forecasts up to {config['forecast']} steps ahead")
    sentences = [
        f"We report {_all_of(measures)}, with Monte Carlo standard errors (Morris, White and Crowther 2019). "
        "Failed fits were counted and left out, and coverage is among the fits that gave an interval."
    ]
    if counts := sorted({run.chunks[-1].stop for run in runs if run.verdict}):
        series = " to ".join(dict.fromkeys(f"{count:,}" for count in (counts[0], counts[-1])))
        sentences.append(
            "Identifiability was judged from the Fisher information at the true values, and from global "
            f"maximum-likelihood fits of {series} series."
        )
    if posterior := config.get("posterior"):
        sentences.append(f"Posteriors were sampled with {posterior['chains']} chains of {posterior['draws']:,} draws.")
    return sentences


def _software(manifest: Manifest) -> str:
    others = ", ".join(f"{name} {version}" for name, version in manifest.versions.items() if name != "tsident")
    return f"The study ran in tsident {manifest.versions['tsident']} ({others}), with seed {manifest.config['seed']}."


def _all_of(items: Sequence[str]) -> str:
    """Unlike `listed`, this leaves none out."""
    return listed([", ".join(items[:-1]), items[-1]]) if len(items) > 1 else items[0]
