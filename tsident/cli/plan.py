"""`tsident plan`."""

import math
from pathlib import Path

import click

from tsident.cli import options
from tsident.errors import InputError

MAX_CELLS = 24  # Beyond this, tables give way to --json.


@click.command("plan", short_help="See what theory predicts, and what a run will cost.")
@options.config
@click.option("--sd", type=float, metavar="X", help="Also give the n at which each parameter's bound is X.")
@options.as_json
def command(config: Path, sd: float | None, as_json: bool) -> None:
    """Print the Cramér-Rao SDs and correlations for CONFIG, and the size of its run, without running it."""
    if sd is not None and not 1e-100 < sd < math.inf:
        raise InputError(f"--sd must be a positive number, such as 0.05, not {sd:g}.")
    from tsident.study.config.loading import load_study

    study = load_study(config)

    from tsident.cli.terminal import Reporter, print_json, say, show
    from tsident.report.study.plan import plan_document, plan_table, size_sentence
    from tsident.study.plan import plan_study
    from tsident.study.runner import prepare_design

    progress = Reporter()
    design = prepare_design(study, progress)
    for note in design.notes:
        progress.note(note)
    plan = plan_study(design, sd)
    if as_json:
        print_json(plan_document(plan))
        return
    shown = plan.models[: max(1, MAX_CELLS // len(study.sizes))]
    for model in shown:
        show(plan_table(model, sd))
    if len(shown) < len(plan.models):
        say(f"That is the first {len(shown)} of {len(plan.models)} models; --json gives them all.\n")
    say(size_sentence(plan))
