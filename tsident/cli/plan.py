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
@click.option(
    "--no-simulate", is_flag=True, help="Find that n by theory alone, which is instant but can be far too small."
)
@options.as_json
def command(config: Path, sd: float | None, no_simulate: bool, as_json: bool) -> None:
    """Print the Cramér-Rao SDs and correlations for CONFIG, and the size of its run, without running it."""
    if sd is not None and not 1e-100 < sd < math.inf:
        raise InputError(f"--sd must be a positive number, such as 0.05, not {sd:g}.")
    from tsident.study.config.loading import load_study

    study = load_study(config)

    from tsident.cli.terminal import Reporter, print_json, say, show
    from tsident.report.study import plan as report
    from tsident.study.plan import plan_study
    from tsident.study.runner import prepare_design

    progress = Reporter()
    design = prepare_design(study, progress)
    for note in design.notes:
        progress.note(note)
    shown = len(study.models) if as_json else max(1, MAX_CELLS // len(study.sizes))
    plan = plan_study(design, sd, not no_simulate, progress, shown)
    if as_json:
        print_json(report.plan_document(plan))
        return
    for model in plan.models:
        show(report.plan_table(model, plan))
    if shown < len(study.models):
        say(f"That is the first {shown} of {len(study.models)} models; --json gives them all.\n")
    if sd:
        say(f"{report.method_sentence(plan)}\n")
    say(report.monte_carlo_sentence(plan))
    say(report.size_sentence(plan))
