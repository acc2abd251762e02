"""`tsident plan`."""

import math
from pathlib import Path

import click

from tsident.cli import options
from tsident.errors import InputError

MAX_CELLS = 24  # Beyond this, tables give way to --json.


@click.command("plan", short_help="See what theory predicts, and what a run will cost.")
@options.config
@click.option(
    "--sd",
    type=float,
    metavar="X",
    help="Also find the n at which each parameter's RMSE is X, and the model is identified.",
)
@click.option("--power", type=float, metavar="P", help="Also find the n at which each test has power P, such as 0.8.")
@click.option(
    "--no-simulate", is_flag=True, help="Find that n by theory alone, which is instant but can be far too small."
)
@options.as_json
def command(config: Path, sd: float | None, power: float | None, no_simulate: bool, as_json: bool) -> None:
    """Print the Cramér-Rao SDs and correlations for CONFIG, and the size of its run, without running it."""
    if sd is not None and not 1e-100 < sd < math.inf:
        raise InputError(f"--sd must be a positive number, such as 0.05, not {sd:g}.")
    from tsident.study.config.loading import load_study

    study = load_study(config)
    if power is not None:
        if not 1 - study.config.level < power < 1:
            size = f"{1 - study.config.level:.3g}"
            raise InputError(f"--power must lie between the tests' size, {size}, and 1, such as 0.8; not {power:g}.")
        if not any(model.spec.tests for model in study.models) and not any(e.estimator.user for e in study.estimators):
            raise InputError(f"--power needs a test, and {config} has none. Add `tests: {{ar1: 0}}` to a model, say.")

    from tsident.cli.terminal import Reporter, print_json, say, show
    from tsident.report.study import plan as report
    from tsident.study.plan import Asked, plan_study
    from tsident.study.runner import prepare_design

    progress = Reporter()
    design = prepare_design(study, progress)
    for note in design.notes:
        progress.note(note)
    shown = len(study.models) if as_json else max(1, MAX_CELLS // len(study.sizes))
    plan = plan_study(design, Asked(sd, power, not no_simulate), progress, shown)
    if as_json:
        print_json(report.plan_document(plan))
        return
    for model in plan.models:
        show(report.plan_table(model, plan))
    if shown < len(study.models):
        say(f"That is the first {shown} of {len(study.models)} models; --json gives them all.\n")
    if sd:
        say(f"{report.method_sentence(plan)}\n")
    if power:
        show(report.power_table(plan))
    say(report.monte_carlo_sentence(plan))
    say(report.size_sentence(plan))
