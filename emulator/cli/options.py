"""Arguments and options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from emulator.scenario.schema import Scenario

ScenarioName = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO", help="A TOML file, a bundled scenario, or a run.json to repeat."
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a scenario key. Repeatable."),
]
Trace = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Use this trace, in any format, as the scenario's mobility."),
]
Out = Annotated[
    Path | None,
    typer.Option("--out", "-o", metavar="DIR", help="For the results. Default: new, under runs/."),
]
Variant = Annotated[
    str | None, typer.Option(metavar="NAME", help="Take one of the scenario's [variants].")
]
Force = Annotated[bool, typer.Option("--force", help="Replace beamcast results already in DIR.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]
Seeds = Annotated[
    int, typer.Option(metavar="N", help="Run N seeds, counting up from the scenario's.")
]
Jobs = Annotated[
    int | None, typer.Option(metavar="N", help="Processes to use. Default: one per core.")
]


def load(
    name: str | None, settings: list[str] | None, trace: Path | None, variant: str | None = None
) -> "Scenario":
    from emulator.scenario.loading import load_scenario
    from emulator.scenario.overrides import parse_setting
    from emulator.scenario.schema import Scenario

    overrides = dict(map(parse_setting, settings or ())) | ({"variant": variant} if variant else {})
    return load_scenario(name or Scenario(), overrides, trace=trace)
