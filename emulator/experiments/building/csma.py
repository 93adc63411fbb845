"""Contention as a scenario asks for it."""

from emulator.common.errors import InputError, warn
from emulator.common.limits import MOST_FRAME_BYTES, MOST_MESSAGE_BYTES, MOST_NODES
from emulator.common.streams import stream
from emulator.common.units import from_db
from emulator.experiments.building.coding import error_model
from emulator.experiments.building.plugins import load_algorithm
from emulator.experiments.building.source import admission
from emulator.mobility.tracks import Tracks
from emulator.processes.clock import Timetable
from emulator.processes.csma.access import CsmaSetup
from emulator.processes.csma.medium import Phy
from emulator.processes.csma.rules import ContentionBased, CustomRule, Flooding, Rule, SingleHop
from emulator.scenario.schema import Scenario
from emulator.scheduling.outcome import Observer


def build_csma(scenario: Scenario, tracks: Tracks, source: int, frames: int) -> CsmaSetup:
    radio, keys, period_ns = scenario.radio, scenario.access, scenario.frame.period_ns
    if (nodes := len(tracks.present(0))) > MOST_NODES:
        raise InputError(
            f"{nodes} nodes would share the medium, and the limit is {MOST_NODES}. "
            "Take a part of them with mobility.area_m."
        )
    if scenario.load:
        _check_size(scenario)
    busy_level = from_db(keys.busy_dbm - radio.noise_dbm)
    rule, observers = _rule(scenario)
    return CsmaSetup(
        seed=scenario.seed,
        timetable=Timetable(frames, period_ns, scenario.frame.duration_ns, continuous=True),
        source=source,
        admission=admission(scenario, tracks),
        phy=Phy(error_model(scenario), radio.rate_mbps, busy_level),
        rule=rule,
        observers=observers,
        message_bytes=scenario.message_bytes,
        power_mw=radio.max_power_mw,
        weakest_snr=min(1, busy_level) * from_db(-keys.cutoff_db),
        logs_beacon_receptions=scenario.output.beacon_receptions,
    )


def _check_size(scenario: Scenario) -> None:
    """The scheduled size is let pass where it can be, so that any scenario can be compared."""
    size, typed = scenario.message_bytes, scenario.stream.message_bytes
    if size <= MOST_FRAME_BYTES:
        return
    what = f"stream.message_bytes = {size}" if typed else f"the scheduled packet of {size} bytes"
    found = f"{what} is more than the limit of {MOST_FRAME_BYTES} bytes for an 802.11 frame."
    if typed or size > MOST_MESSAGE_BYTES:
        raise InputError(f"{scenario.name}: {found} Give stream.message_bytes a smaller size.")
    warn(f"{found} It is sent as one all the same; stream.message_bytes sets a real size.")


def _rule(scenario: Scenario) -> tuple[Rule, tuple[Observer, ...]]:
    keys, random = scenario.access, stream(scenario.seed, "forwarding")
    rules: dict[str, Rule] = {
        "single-hop": SingleHop(),
        "flooding": Flooding(keys.jitter_ms, random),
        "cbf": ContentionBased(keys.cbf_range_m),
    }
    if keys.forwarding in rules:
        return rules[keys.forwarding], ()
    label, own, observers = load_algorithm(scenario, "access.forwarding", "wait_ms", "heard")
    return CustomRule(label, own), observers
