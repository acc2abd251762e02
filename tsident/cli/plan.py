"""`tsident plan`."""

from pathlib import Path

import click

from tsident.cli import options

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
@click.option("--effort", type=float, default=1.0, metavar="X", help="Let the simulation take up to X times as long.")
@options.as_json
def command(
    config: Path, sd: float | None, power: float | None, no_simulate: bool, effort: float, as_json: bool
) -> None:
    """Print the Cramér-Rao SDs and correlations for CONFIG, and the size of its run, without running it."""
    from tsident.cli.terminal import Reporter, print_json, say, show
    from tsident.report.study import plan as report
    from tsident.study.config.loading import load_study
    from tsident.study.plan import Asked, plan_study
    from tsident.study.runner import prepare_design

    study, asked = load_study(config), Asked(sd, power, not no_simulate, effort)
    asked.check(study, dashes="--")
    progress = Reporter()
    design = prepare_design(study, progress)
    for note in design.notes:
        progress.note(note)
    shown = len(study.models) if as_json else max(1, MAX_CELLS // len(study.sizes))
    plan = plan_study(design, asked, progress, shown)
    if as_json:
        print_json(report.plan_document(plan))
        return
    *blocks, last = report.plan_blocks(plan, shown, len(study.models), "--json")
    for block in blocks:
        if isinstance(block, str):
            say(f"{block}\n")
        else:
            show(block)
    say(str(last))
