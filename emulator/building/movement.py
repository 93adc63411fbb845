"""The mobility that a scenario asks for."""

from collections.abc import Collection
from pathlib import Path

from emulator.building.fleet import FixedNodes, equipment, fixed_nodes
from emulator.common.errors import InputError
from emulator.common.limits import MOST_FRAMES, MOST_NODE_SECONDS
from emulator.common.streams import stream
from emulator.common.units import NS_PER_S, s_to_ns
from emulator.engine.clock import OPEN_END
from emulator.mobility.columns import TableStyle
from emulator.mobility.grid import Grid
from emulator.mobility.highway import Highway
from emulator.mobility.position_file import read_static
from emulator.mobility.static import Static
from emulator.mobility.sumo import sumo_inputs
from emulator.mobility.sumo.configuration import Configuration
from emulator.mobility.sumo.fcd import sumo_trace
from emulator.mobility.sumo.live.connection import check_installed
from emulator.mobility.sumo.live.simulation import LiveSetup, live_arguments
from emulator.mobility.sumo.portable import rewritten_files
from emulator.mobility.sumo.projection import in_network_metres
from emulator.mobility.traces.source import TraceFile
from emulator.mobility.traces.trace import Trace
from emulator.mobility.tracks import FOREVER_NS, Mobility, Movement
from emulator.mobility.waypoint import RandomWaypoint
from emulator.scenario.loading import load_scenario
from emulator.scenario.mobility_keys import TableKeys, TraceMobility, WindowKeys
from emulator.scenario.schema import DEFAULT_FRAMES, Scenario

_BUILT_IN = {"highway": Highway, "grid": Grid, "waypoint": RandomWaypoint}


def build_movement(scenario: Scenario) -> tuple[Movement, int]:
    """Of all vehicles, and the number of frames that it has room for. Not for a live SUMO."""
    period_ns, frames = scenario.frame.period_ns, scenario.frame_count
    if isinstance(scenario.mobility, WindowKeys):
        movement = build_trace(scenario).movement(frames and frames * period_ns)
        available = movement.end_ns // period_ns + 1
        if not frames and available > MOST_FRAMES:
            raise InputError(
                f"{scenario.name}: the whole trace would take {available} frames, and the limit is "
                f"{MOST_FRAMES}. Set frames or mobility.end_s."
            )
        return movement, min(frames or available, available)
    frames = frames or DEFAULT_FRAMES
    node_seconds = scenario.mobility.nodes * frames * period_ns // NS_PER_S
    if scenario.mobility.model != "static" and node_seconds > MOST_NODE_SECONDS:
        raise InputError(
            f"{scenario.name}: mobility.nodes x frames x the period is {node_seconds} "
            f"node-seconds, and the limit is {MOST_NODE_SECONDS}. Lower frames, and use more seeds."
        )
    return _model(scenario).movement(frames * period_ns), frames


def live_frames(scenario: Scenario, movement: Movement) -> int:
    available = min(movement.end_ns // scenario.frame.period_ns + 1, OPEN_END)
    return min(scenario.frame_count or available, available)


def live_setup(scenario: Scenario, fixed: FixedNodes) -> LiveSetup:
    keys, seed = scenario.mobility, _sumo_seed(scenario)
    assert keys.model == "sumo"
    check_installed()
    config = Configuration.read(Path(keys.file))
    config.warn_of_surprises(seed)
    return LiveSetup(
        config=config.path,
        arguments=live_arguments(config, seed),
        start_ns=None if keys.start_s is None else s_to_ns(keys.start_s),
        end_ns=FOREVER_NS if keys.end_s is None else s_to_ns(keys.end_s),
        source=_source_vehicle(scenario),
        equipment=equipment(scenario, fixed),
        persons=keys.persons,
        area_m=keys.area_m,
    )


def _source_vehicle(scenario: Scenario) -> str | None:
    """The source, which the run's start waits for, unless that is a fixed node."""
    # Only the ids matter here, so any origin will do.
    fixed, source = fixed_nodes(scenario, origin_deg=(0.0, 0.0)), scenario.network.source
    if any(source in positions for positions in fixed.values()):
        return None
    if source and fixed.get(source):
        raise InputError(
            f"network.source = '{source}' is a type, and not a node. Did you mean "
            f"'{next(iter(fixed[source]))}'?"
        )
    return source


def _sumo_seed(scenario: Scenario) -> int | None:
    seed = scenario.value("mobility.sumo_seed")
    return scenario.seed % 2**31 if seed == "seed" else seed


def build_trace(scenario: Scenario) -> Trace:
    keys = _with_sumo_trace(scenario).mobility
    assert isinstance(keys, TraceMobility)
    start_ns, end_ns, gap_ns = (
        None if s is None else s_to_ns(s) for s in (keys.start_s, keys.end_s, keys.max_gap_s)
    )
    file = TraceFile(
        Path(keys.file),
        format=keys.format,
        style=_style(keys),
        time_unit_s=keys.time_unit_s,
        length_unit_m=keys.length_unit_m,
        speed_unit_mps=keys.speed_unit_mps,
        coordinates=keys.coordinates,
        date_order=keys.date_order,
        max_gap_ns=gap_ns,
        jumps=keys.jumps,
        persons=keys.persons,
        activity=scenario.files.get("mobility.activity_file"),
        made_from=scenario.files["mobility.file"] if scenario.mobility.model == "sumo" else None,
    )
    source, lead_in_ns = _source_vehicle(scenario), scenario.frame.period_ns
    return Trace(
        file=file,
        start_ns=start_ns,
        end_ns=end_ns,
        source=source,
        lead_in_ns=lead_in_ns,
        area_m=keys.area_m,
        area_deg=keys.area_deg,
    )


def with_sumo_run(scenario: Scenario) -> Scenario:
    """The same scenario, with all made that SUMO can make beforehand."""
    buildings = buildings_file(scenario)
    moved = {"channel.buildings_file": buildings} if buildings else None
    return load_scenario(scenario if scenario.drives_live else _with_sumo_trace(scenario), moved)


def buildings_file(scenario: Scenario) -> Path | None:
    """In the same coordinates as the movement."""
    file = scenario.files.get("channel.buildings_file")
    if file and scenario.mobility.model == "sumo":
        return in_network_metres(file, scenario.files["mobility.file"])
    return file


def _with_sumo_trace(scenario: Scenario) -> Scenario:
    keys = scenario.mobility
    if keys.model != "sumo":
        return scenario
    window = keys.model_dump(exclude={"model", "file", "sumo_seed", "live"})
    overrides = {f"mobility.{key}": value for key, value in window.items()}
    trace = sumo_trace(Path(keys.file), _sumo_seed(scenario), keys.end_s)
    return load_scenario(scenario, {**overrides, "mobility.coordinates": "metres"}, trace=trace)


def input_files(scenario: Scenario) -> dict[str, Path]:
    """Every file that decides the run, each under a name that does not depend on where it is."""
    files = scenario.files
    if scenario.mobility.model == "sumo":
        named = sumo_inputs(files["mobility.file"])[1:]
        files |= {f"SUMO's input {n} ({file.name})": file for n, file in enumerate(named, start=1)}
    return files


def rewritten_inputs(scenario: Scenario, copied: Collection[Path]) -> dict[Path, bytes]:
    """The content for those copies of input files that would not work as they are."""
    if scenario.mobility.model != "sumo":
        return {}
    return rewritten_files(scenario.files["mobility.file"], copied)


def _model(scenario: Scenario) -> Mobility:
    keys, rng = scenario.mobility, stream(scenario.seed, "mobility")
    if keys.model != "static":
        model: Mobility = _BUILT_IN[keys.model](
            **keys.model_dump(exclude={"model", "equipped"}), rng=rng
        )
        return model
    if keys.file:
        others = sum(own.is_fixed for own in scenario.types.values())
        return read_static(Path(keys.file), _style(keys), keys.coordinates, others)
    return Static.uniform(keys.nodes, keys.area_m, rng)


def _style(keys: TableKeys) -> TableStyle:
    named = {role: getattr(keys, f"{role}_column", None) for role in ("time", "id", "x", "y")}
    columns = {role: name for role, name in named.items() if name}
    return TableStyle(columns, keys.encoding, keys.decimal, keys.columns or ())
