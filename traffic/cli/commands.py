"""The commands. Each is one call of the Python interface, and printing."""

import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import traffic
from traffic.cli import options as o
from traffic.cli import printing
from traffic.cli.progress import counting_bar, progress_bar
from traffic.cli.question import Question, asks_a_question
from traffic.cli.saving import RunFiles, SweepFiles
from traffic.support.errors import Interrupted, RunError

app = typer.Typer(
    help="How likely is a highway collision that almost never happens?",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_INTERRUPTED = 130


def _answer(
    work: Callable[[], Any],
    show: Callable[[Any], None],
    as_json: bool,
    save: Callable[[Any], None] | None = None,
) -> None:
    """Do the work and print its result, even a partial one after Ctrl-C."""
    interrupted = False
    try:
        with redirect_stdout(sys.stderr):  # what a plugin prints must not spoil the JSON
            result = work()
    except Interrupted as stop:
        result, interrupted = stop.result, True
    try:
        if as_json:
            printing.print_json(result.to_dict())
        else:
            show(result)
    finally:  # a closed pipe must not cost the files
        if save is not None:
            save(result)
    if interrupted:
        raise typer.Exit(_INTERRUPTED)


@app.command()
def run(
    scenario: o.Source,
    overrides: o.Overrides = None,
    ego: o.Ego = None,
    seed: o.Seed = None,
    plugin: o.Plugins = None,
    json: o.AsJson = False,
    csv: o.Csv = None,
    pairs: o.Pairs = None,
    fcd: o.Fcd = None,
    plot: o.Plot = None,
    animate: o.Animate = None,
    show: o.Show = False,
    follow: o.Follow = None,
    every: Annotated[int, typer.Option(metavar="N", help="Record every Nth step.")] = 1,
) -> None:
    """Simulate a scenario once, and tell what happened."""
    files = RunFiles(csv, pairs, fcd, plot, animate, show, follow)

    def work() -> "traffic.Run":
        o.load_plugins(plugin)
        scene = o.scenario_from(scenario, overrides, ego)
        o.mention_if_unused(plugin, scene)
        files.check_follow(scene)
        return traffic.run(scene, seed=seed, record=files.wanted, every=every)

    _answer(work, printing.print_run, json, files.save)


@app.command()
@asks_a_question
def estimate(question: Question) -> None:
    """Estimate the probability of a scenario's collision, with a 95% interval."""
    _answer(question.put_to(traffic.estimate), printing.print_estimate, question.json)


@app.command()
@asks_a_question
def rate(question: Question) -> None:
    """Collisions per million km and per hour, in traffic that keeps flowing."""
    _answer(question.put_to(traffic.rate), printing.print_estimate, question.json)


@app.command()
@asks_a_question
def sweep(
    question: Question,
    vary: Annotated[list[str] | None, o.VARY] = None,
    sample: Annotated[
        int | None, typer.Option(metavar="N", help="Of a variation file's combinations.")
    ] = None,
    csv: o.Csv = None,
    plot: o.Plot = None,
) -> None:
    """Estimate at each value of one or more keys. Budgets apply to each point."""
    files = SweepFiles(csv, plot)
    work = question.put_to(partial(traffic.sweep, sample=sample), o.axes_from(vary or []))
    _answer(work, printing.print_answer, question.json, files.save)


@app.command()
@asks_a_question
def compare(question: Question, vary: o.Vary, csv: o.Csv = None, plot: o.Plot = None) -> None:
    """The ratio of each design's risk to that of the first, with a 95% interval."""
    files, work = SweepFiles(csv, plot), question.put_to(traffic.compare, o.axes_from(vary))
    _answer(work, printing.print_answer, question.json, files.save)


@app.command()
@asks_a_question
def solve(
    question: Question,
    key: Annotated[str, typer.Option("--for", metavar="KEY", help="The key to solve for.")],
    between: Annotated[str, typer.Option(metavar="LO,HI", help="The range to look in.")],
    risk: Annotated[
        float, typer.Option(metavar="P", help="The probability, or the rate, to meet.")
    ],
    csv: o.Csv = None,
    plot: o.Plot = None,
) -> None:
    """Find the value of one key at which the risk meets a target, with a 95% interval."""
    files, work = (
        SweepFiles(csv, plot),
        question.put_to(traffic.solve, key, o.values_from(between), risk),
    )
    _answer(work, printing.print_answer, question.json, files.save)


@app.command()
def calibrate(
    tracks: Annotated[Path, typer.Argument(help="NGSIM, highD, FCD or a plain table.")],
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="The scenario to write.")] = None,
    json: o.AsJson = False,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Fit drivers to recorded tracks, and write fleets of them."""

    def work() -> "traffic.Calibration":
        with counting_bar("drivers") as progress:
            return traffic.calibrate(
                tracks, out=out, workers=workers, scheduler=scheduler, progress=progress
            )

    _answer(work, printing.print_calibration, json)


@app.command()
def reproduce(
    quick: Annotated[bool, typer.Option("--quick", help="A rough version, much sooner.")] = False,
    seed: Annotated[int, typer.Option(help="Fixes the result.")] = 1,
    json: o.AsJson = False,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
) -> None:
    """Run the paper's experiment, and print it beside the published values."""

    def work() -> Any:
        with progress_bar() as progress:
            return traffic.reproduce(
                quick=quick,
                seed=seed,
                workers=workers,
                scheduler=scheduler,
                out=out,
                progress=progress,
                announce=print,
            )

    _answer(work, printing.print_reproduction, json)


@app.command()
def replay(
    folder: o.Folder,
    seed: Annotated[int, typer.Option(help="Another seed draws another collision.")] = 0,
    ego: o.EgoFile = None,
    plugin: o.Plugins = None,
    json: o.AsJson = False,
    csv: o.Csv = None,
    pairs: o.Pairs = None,
    fcd: o.Fcd = None,
    plot: o.Plot = None,
    animate: o.Animate = None,
    show: o.Show = False,
    follow: o.Follow = None,
) -> None:
    """Play a typical collision that a stored study found."""
    files = RunFiles(csv, pairs, fcd, plot, animate, show, follow)

    def work() -> "traffic.Run":
        from traffic.study.replaying import study_to_replay

        o.load_plugins(plugin)
        o.load_ego(ego)
        study = study_to_replay(folder)
        files.check_follow(study.scenario)
        return traffic.replay(study, seed=seed)

    _answer(work, printing.print_replay, json, files.save)


@app.command()
def report(
    folder: o.Folder, ego: o.EgoFile = None, plugin: o.Plugins = None, json: o.AsJson = False
) -> None:
    """Write DIR/report.html: result, warnings, settings, plots and a replay, all offline."""
    with redirect_stdout(sys.stderr):
        o.load_plugins(plugin)
        o.load_ego(ego)
        path = traffic.output.write_report(folder)
    printing.print_json({"report": str(path)}) if json else print(path)


@app.command()
def check(
    scenario: o.Source,
    overrides: o.Overrides = None,
    ego: o.Ego = None,
    plugin: o.Plugins = None,
    json: o.AsJson = False,
) -> None:
    """Validate a scenario, and look for faults in your behaviours that would spoil an estimate."""
    with redirect_stdout(sys.stderr):
        o.load_plugins(plugin)
        faults = traffic.check_behaviour(o.scenario_from(scenario, overrides, ego))
    if json:
        printing.print_json({"faults": faults})
    else:
        print("\n".join(faults) or "No faults found.")
    if faults:
        raise RunError(f"{scenario} failed the check")


@app.command()
def scenarios(
    name: Annotated[str | None, typer.Argument(help="Print this one's file.")] = None,
    json: o.AsJson = False,
) -> None:
    """List the bundled scenes, or print one to start from."""
    from traffic.support.bundle import bundled_path, bundled_scenarios

    if name is None:
        listed = bundled_scenarios()
        if json:
            rows = [{"name": key, "description": text} for key, text in listed.items()]
            printing.print_json({"scenarios": rows})
        else:
            printing.print_scenarios(listed)
        return
    text = bundled_path(name).read_text(encoding="utf-8")
    printing.print_json({"name": name, "text": text}) if json else print(text, end="")


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"rare-traffic {version('rare-traffic')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass
