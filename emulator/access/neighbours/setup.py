"""The cycle, its control and its planner, as a scenario asks for them."""

from typing import TYPE_CHECKING

from emulator.access.control.coarse_reports import ReportFormat
from emulator.access.control.keys import Csi, Scheduler
from emulator.access.control.sizes import ControlFormat
from emulator.access.neighbours import PLANNERS, Neighbours
from emulator.access.neighbours.beliefs import Beliefs
from emulator.access.neighbours.custom import CustomPlanner
from emulator.access.neighbours.cycle import Cycle, GridSlots, OfdmSlots
from emulator.access.neighbours.planning import AtRandom, ByPosition, BySinr, Planner
from emulator.access.neighbours.rate import at_best_rate, beacons_per_cycle, expected_misses
from emulator.access.slotted.grid import build_grid, largest_packet
from emulator.access.slotted.keys import GRID_KEYS
from emulator.access.slotted.setup import SlottedSetup
from emulator.building.coding import error_model
from emulator.building.plugins import load_algorithm
from emulator.building.setup import Site
from emulator.building.unused_keys import warn_if_typed
from emulator.common.errors import InputError
from emulator.common.streams import stream
from emulator.common.units import ceil_div, ms_to_ns
from emulator.engine.packets import SizeLimit
from emulator.phy.coding import RATES_MBPS

if TYPE_CHECKING:
    from emulator.engine.seam import Access, Simulation

CONTROL_SHARE = 0.05  # of a cycle, by default
FREE_REPORT_CYCLES = 5


class NeighboursSetup(SlottedSetup):
    def __init__(self, site: Site) -> None:
        super().__init__(site)
        scenario, channel = site.scenario, site.channel
        self.keys, self.csi = keys, csi = scenario.section(Neighbours), scenario.section(Csi)
        self.planning_ns = ms_to_ns(scenario.section(Scheduler).planning_ms)
        period_ns, is_paid = scenario.frame.period_ns, csi.cost == "airtime"
        self.report_period_ns = ms_to_ns(csi.period_ms or 0) or FREE_REPORT_CYCLES * period_ns
        # A slot is kept for longer than any fading lasts, so matrices would add nothing to gains.
        self.reports = ReportFormat(
            feedback="positions" if csi.feedback == "positions" else "gains",
            bits=csi.bits if is_paid else None,
            propagation=channel.propagation,
            fading=channel.fading,
            prior=channel.surroundings.prior(stream(0, "prior")),
            position_error_m=csi.position_error_m,
            seed=scenario.seed,
        )
        self.control = ControlFormat(self.reports.feedback, csi.bits, csi.base_rate_mbps)
        beacons, self.beacons_per_cycle = scenario.beacons, beacons_per_cycle(scenario)
        is_sure = channel.tracks.static and (csi.feedback != "positions" or csi.mode == "gpcsi")
        has_beams = keys.beams and keys.planner not in ("position", "random")
        self._beliefs = Beliefs(
            self.reports, beacons.range_m, keys.look_ahead_s, has_beams, is_sure
        )

        self.cycle = self._cycle(self._control_ns() if is_paid else 0)
        if scenario.radio.rate_mbps == "auto" and isinstance(self.cycle.radio, OfdmSlots):
            self.cycle = at_best_rate(site, self.cycle, self._built_in, self._beliefs)
        if isinstance(radio := self.cycle.radio, GridSlots):
            self.take_grid(radio.grid)
        else:
            self.split_band(radio.band)
            self.settled["radio.rate_mbps"] = radio.rate_mbps
        self.settled["csi.timeout_periods"] = csi.periods_until_forgotten
        self.planner, self.decodes_one = self._planner(), keys.decodes == "one"
        reason = "A slot holds one packet, and stream.message_bytes sets its size."
        self.size_limit = SizeLimit(radio.slot_bytes, reason)

    def start(self, simulation: "Simulation") -> "Access":
        from emulator.access.neighbours.access import NeighboursAccess

        return NeighboursAccess(simulation, self)

    def warm_up(self) -> None:
        super().warm_up()
        first = self.site.first
        if isinstance(self.planner, BySinr):
            pair = self.site.channel.at(0, first.time_ns, first.nodes[:2])
            expected_misses(self.scenario, self.cycle, self.planner, self._beliefs, pair)

    def facts(self) -> dict[str, str]:
        cycle = self.cycle
        slots = f"{cycle.slots} slots of {cycle.slot_ns / 1e6:g} ms"
        if cycle.lanes > 1:
            slots += f" for {cycle.lanes} packets each"
        control = f", after {cycle.control_ns / 1e6:g} ms of control" if cycle.control_ns else ""
        return {"a cycle": f"{slots}{control}", **cycle.radio.facts()}

    def warn_about_input(self) -> None:
        super().warn_about_input()
        scenario = self.scenario
        is_free, reason = not self.cycle.control_ns, 'has an effect only with csi.cost = "airtime".'
        warn_if_typed(scenario, "neighbours.control_ms", is_free, reason)
        for key in ("beams", "power_control", "look_ahead_s"):
            reason = 'has an effect only with neighbours.planner = "sinr".'
            warn_if_typed(scenario, f"neighbours.{key}", self.keys.planner != "sinr", reason)
        for key in GRID_KEYS:
            warn_if_typed(
                scenario,
                key,
                not self.grid and key not in scenario.inherited_keys,
                'has an effect only with radio.coding = "nr".',
            )
        of_802_11p = ["neighbours.subchannels", "neighbours.guard_us"]
        if scenario.radio.rate_mbps != "auto":
            of_802_11p.append("radio.rate_mbps")
        for key in of_802_11p:
            reason = "has no effect on the sidelink's grid, which [sidelink] describes."
            warn_if_typed(scenario, key, self.grid is not None, reason)

    def _control_ns(self) -> int:
        period_ns = self.scenario.frame.period_ns
        return ms_to_ns(self.keys.control_ms or 0) or round(CONTROL_SHARE * period_ns)

    def _cycle(self, control_ns: int) -> Cycle:
        scenario, radio = self.scenario, self._radio()
        if isinstance(radio, GridSlots):
            control_ns = ceil_div(control_ns, radio.slot_ns) * radio.slot_ns
        cycle = Cycle(scenario.frame.period_ns, control_ns, radio)
        if cycle.slots < 1:
            control = f", less {control_ns / 1e6:g} ms of control" if control_ns else ""
            rate = f" at {radio.rate_mbps:g} Mbit/s" if isinstance(radio, OfdmSlots) else ""
            raise InputError(
                f"{scenario.name}: a slot for {radio.slot_bytes} bytes{rate} takes "
                f"{cycle.slot_ns / 1e6:g} ms, and a cycle has {cycle.period_ns / 1e6:g} ms"
                f"{control}. Raise frame.period_ms, which is the cycle; 100 is usual."
            )
        return cycle

    def _radio(self) -> OfdmSlots | GridSlots:
        scenario, rate_mbps = self.scenario, self.scenario.radio.rate_mbps
        slot_bytes, _ = largest_packet(scenario)
        if scenario.coding == "nr":
            return GridSlots(build_grid(scenario), slot_bytes)
        return OfdmSlots(
            guard_ns=round(self.keys.guard_us * 1000),
            lanes=self.keys.subchannels,
            slot_bytes=slot_bytes,
            rate_mbps=RATES_MBPS[-1] if rate_mbps == "auto" else rate_mbps,
            model=error_model(scenario),
        )

    def _built_in(self, cycle: Cycle) -> Planner:
        """For a user's planner, `sinr` stands in."""
        keys = self.keys
        if keys.planner == "position":
            return ByPosition(cycle)
        if keys.planner == "random":
            return AtRandom(cycle, stream(self.scenario.seed, "planner"))
        return BySinr(cycle, self._beliefs, keys.beams, keys.power_control)

    def _planner(self) -> Planner:
        if self.keys.planner in PLANNERS:
            return self._built_in(self.cycle)
        own = load_algorithm(self.scenario, "neighbours.planner", "plan", "nodes, slots, gain")
        self.own_observers = own.observers
        return CustomPlanner(own.label, own.instance, self.cycle, self.site.channel.tracks.names)
