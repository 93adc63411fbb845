"""The commands. Each imports what it needs when it is called, which keeps `--help` quick."""

import json
from pathlib import Path
from typing import Annotated

import typer

import emulator
from emulator.cli import viewing
from emulator.cli.options import (
    Force,
    Jobs,
    Json,
    Out,
    Quiet,
    ScenarioName,
    Seeds,
    Settings,
    Trace,
    Variant,
    load,
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"beamcast {emulator.__version__}")
        raise typer.Exit


@app.callback()
def beamcast(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Emulate multicast streams, beacons and messages in a multi-antenna vehicular network.

    Start with: beamcast compare highway
    """


@app.command()
def run(
    scenario: ScenarioName,
    out: Out = None,
    settings: Settings = None,
    trace: Trace = None,
    force: Force = False,
    variant: Variant = None,
    quiet: Quiet = False,
) -> None:
    """Run a scenario and print its summary."""
    loaded = load(scenario, settings, trace, variant)
    from emulator.views.summary import next_step, summary
    from emulator.views.terminal import show

    results = emulator.run(loaded, out, force=force, progress=not quiet)
    show([*summary(results), *next_step(results)])


@app.command()
def compare(
    scenario: ScenarioName,
    out: Out = None,
    over: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B", help="The key to compare on, and its values."),
    ] = None,
    settings: Settings = None,
    trace: Trace = None,
    force: Force = False,
    jobs: Annotated[
        int | None, typer.Option("--jobs", "-j", help="Runs at once. Default: one for each core.")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Run the variants, or else OCSI, LPCSI and GPCSI, on the same channels."""
    loaded = load(scenario, settings, trace)
    from emulator.scenario.overrides import parse_axes
    from emulator.views.summary import next_step, summary
    from emulator.views.terminal import show

    axes = parse_axes(over) if over else None
    results = emulator.compare(loaded, out, over=axes, jobs=jobs, force=force, progress=not quiet)
    show([*summary(results), *next_step(results)])


@app.command()
def sweep(
    scenario: ScenarioName,
    out: Out = None,
    over: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B", help="A key and its values. Repeatable, for a grid."),
    ] = None,
    seeds: Seeds = 1,
    jobs: Jobs = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    settings: Settings = None,
    trace: Trace = None,
    variant: Variant = None,
    force: Force = False,
    quiet: Quiet = False,
) -> None:
    """Run a grid of settings and seeds, or finish one."""
    loaded = load(scenario, settings, trace, variant)
    from emulator.scenario.overrides import parse_axes
    from emulator.views.sweep import sweep_table
    from emulator.views.terminal import show

    results = emulator.sweep(
        loaded,
        out,
        over=parse_axes(over or []),
        seeds=seeds,
        jobs=jobs,
        cluster=cluster,
        force=force,
        progress=not quiet,
    )
    show(sweep_table(results))
    if results.info["failures"]:
        raise typer.Exit(1)


@app.command()
def capacity(
    scenario: ScenarioName,
    over: Annotated[
        list[str], typer.Option(metavar="KEY=LOW,HIGH", help="The key to search, and its range.")
    ],
    measure: Annotated[str, typer.Option(metavar="NAME", help="Of the summary.")] = "beacon_prr",
    at_least: Annotated[float | None, typer.Option(metavar="X", help="What it must hold.")] = None,
    at_most: Annotated[float | None, typer.Option(metavar="X", help="Or this.")] = None,
    tolerance: Annotated[
        float, typer.Option(metavar="SHARE", help="How close the answer is to be.")
    ] = 0.05,
    seeds: Seeds = 1,
    jobs: Jobs = None,
    out: Out = None,
    settings: Settings = None,
    trace: Trace = None,
    variant: Variant = None,
    force: Force = False,
    quiet: Quiet = False,
) -> None:
    """Find the largest value of a key at which a measure holds.

    If the measure improves with the key, as with power, find the smallest.
    """
    loaded = load(scenario, settings, trace, variant)
    from emulator.scenario.overrides import parse_axes
    from emulator.views.capacity import capacity_lines
    from emulator.views.terminal import show

    found = emulator.capacity(
        loaded,
        out,
        over=parse_axes(over),
        measure=measure,
        at_least=at_least,
        at_most=at_most,
        tolerance=tolerance,
        seeds=seeds,
        jobs=jobs,
        force=force,
        progress=not quiet,
    )
    show(capacity_lines(found))


@app.command()
def live(
    scenario: ScenarioName,
    attach: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID=IN:OUT",
            help="Node ID sends what comes to UDP port IN, and what it receives goes to port OUT; "
            "with `reply` for OUT, to whoever last sent to IN. Repeatable.",
        ),
    ] = None,
    speed: Annotated[
        float, typer.Option(metavar="X", help="Simulated seconds in each real one.")
    ] = 1.0,
    out: Out = None,
    settings: Settings = None,
    trace: Trace = None,
    force: Force = False,
    variant: Variant = None,
    quiet: Quiet = False,
) -> None:
    """Run in real time, and carry the datagrams of real programs."""
    loaded = load(scenario, settings, trace, variant)
    from emulator.experiments.real_time import run_live
    from emulator.views.live_table import LiveTable
    from emulator.views.summary import next_step, summary
    from emulator.views.terminal import show

    results = run_live(loaded, attach or [], speed, out, force, LiveTable(quiet))
    show([*summary(results), *next_step(results)])


for command in (viewing.report, viewing.inspect, viewing.export):
    app.command()(command)


@app.command()
def bounds(
    scenario: ScenarioName,
    settings: Settings = None,
    trace: Trace = None,
    as_json: Json = False,
) -> None:
    """Print the analytic bounds on connectivity and power."""
    loaded = load(scenario, settings, trace)
    from emulator.experiments.checking import scenario_bounds
    from emulator.views.summary import bound_lines
    from emulator.views.terminal import show

    found = scenario_bounds(loaded)._asdict()
    if as_json:
        print(json.dumps(found))
    else:
        show(bound_lines(found))


@app.command()
def positions(
    trace: Annotated[Path, typer.Argument(metavar="TRACE", help="A trace in any format.")],
    at: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Who is where then, in metres.")
    ] = None,
    as_json: Json = False,
    settings: Settings = None,
) -> None:
    """Summarise a trace, or give its positions at one time."""
    loaded = load(None, settings, trace)
    from emulator.experiments.positions import positions_at, trace_facts
    from emulator.views.terminal import Line, show
    from emulator.views.trace import fact_lines, position_lines

    if at is None and (as_json or loaded.mobility.model != "static"):
        facts = trace_facts(loaded)
        show([Line(json.dumps(facts))] if as_json else fact_lines(facts))
    else:
        found = positions_at(loaded, at or 0)
        show([Line(json.dumps(found))] if as_json else position_lines(found))


@app.command()
def scenarios() -> None:
    """List the bundled scenarios."""
    from emulator.scenario.bundled import descriptions

    for name, description in descriptions().items():
        print(f"{name:<14}  {description}")


@app.command()
def new(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A bundled scenario.")],
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="FILE", help="Default: NAME.toml.")
    ] = None,
) -> None:
    """Copy a bundled scenario, to edit it."""
    from emulator.scenario.bundled import copy_bundled

    target = out or Path()
    written = copy_bundled(name, target / f"{name}.toml" if target.is_dir() else target)
    print(f"Wrote {', '.join(map(str, written))}. Edit it, then: beamcast run {written[0]}")


@app.command()
def check(
    scenario: ScenarioName, settings: Settings = None, trace: Trace = None, variant: Variant = None
) -> None:
    """Validate a scenario and its files without running it."""
    loaded = load(scenario, settings, trace, variant)
    from emulator.experiments.checking import check_scenario
    from emulator.views.terminal import Line, show

    facts = check_scenario(loaded)
    show([Line(f"{scenario} is valid."), *(Line(f"  {k:<10} {v}") for k, v in facts.items())])
