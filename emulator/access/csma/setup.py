"""Contention as a scenario asks for it."""

import math
from typing import TYPE_CHECKING

from emulator.access.csma.medium import Phy, compile_medium, frame_format
from emulator.access.csma.rules import ContentionBased, CustomRule, Flooding, Rule
from emulator.building.coding import error_model
from emulator.building.plugins import load_algorithm
from emulator.building.setup import Setup, Site
from emulator.building.unused_keys import warn_if_typed
from emulator.channel.broadcast import BroadcastChannel
from emulator.channel.footprint import Cutoff
from emulator.common.errors import InputError, warn
from emulator.common.limits import MOST_FRAME_BYTES, MOST_MESSAGE_BYTES, MOST_NODES
from emulator.common.observation import Observer
from emulator.common.streams import stream
from emulator.common.units import NS_PER_S, from_db
from emulator.scenario.schema import Scenario

if TYPE_CHECKING:
    from emulator.engine.seam import Access, Simulation


class CsmaSetup(Setup):
    def __init__(self, site: Site) -> None:
        super().__init__(site)
        scenario, radio, keys = site.scenario, site.scenario.radio, site.scenario.access
        if (nodes := len(site.channel.tracks.present(0))) > MOST_NODES:
            raise InputError(
                f"{nodes} nodes would share the medium, and the limit is {MOST_NODES}. "
                "Take a part of them with mobility.area_m."
            )
        if scenario.load:
            _check_size(scenario)
        busy_level = from_db(keys.busy_dbm - radio.noise_dbm)
        self.rule, self.observers = _rule(scenario)
        self.phy = Phy(error_model(scenario), radio.rate_mbps, busy_level)
        weakest_snr = min(1, busy_level) * from_db(-keys.cutoff_db)
        self.cutoff = Cutoff(weakest_snr, scenario.furthest_counted_m)

    def start(self, simulation: "Simulation") -> "Access":
        from emulator.access.csma.access import CsmaAccess

        return CsmaAccess(simulation, self)

    def warm_up(self) -> None:
        first = self.site.first
        channel = BroadcastChannel(0, self.site.channel, self.cutoff)
        channel.send(self.site.source, first.time_ns, first.nodes)
        compile_medium()

    def warn_about_input(self) -> None:
        for key, rule in (("access.jitter_ms", "flooding"), ("access.cbf_range_m", "cbf")):
            is_unused = self.scenario.access.forwarding != rule
            warn_if_typed(self.scenario, key, is_unused, f"has an effect only on {rule}.")
        is_off = self.scenario.access.dcc == "off"
        warn_if_typed(
            self.scenario, "access.dcc_start", is_off, "has no effect without access.dcc."
        )

    def facts(self) -> dict[str, str]:
        frame, beacons = frame_format(self.phy, self.scenario.message_bytes), self.scenario.beacons
        facts = {
            "airtime": f"{frame.airtime_ns / 1e6:g} ms at {self.phy.rate_mbps:g} Mbit/s; half get "
            f"through at {10 * math.log10(frame.needed_sinr):.1f} dB"
        }
        airtime_s = frame_format(self.phy, beacons.bytes).airtime_ns / NS_PER_S
        if beacons.rule == "cam":
            facts["beacons"] = f"CAMs of {beacons.bytes} bytes: {airtime_s * 1e3:g} ms each"
        elif rate_hz := beacons.rate_hz:
            share = f"{rate_hz * airtime_s:.2%} of the time, each"
            facts["beacons"] = f"{beacons.bytes} bytes at {rate_hz:g} Hz: {share}"
        return facts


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
        "single-hop": Rule(),
        "flooding": Flooding(keys.jitter_ms, random),
        "cbf": ContentionBased(keys.cbf_range_m),
    }
    if keys.forwarding in rules:
        return rules[keys.forwarding], ()
    label, own, observers = load_algorithm(scenario, "access.forwarding", "wait_ms", "heard")
    return CustomRule(label, own), observers
