"""Rounds of control: every node reports, the controller plans, and it orders what has changed.

When control is paid, it has only the start of each cycle, so a round takes several cycles.
"""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from itertools import count

import numpy as np
from simpy.events import ProcessGenerator

from emulator.access.control.keys import COLUMNS
from emulator.access.control.pilots import sounding_of
from emulator.access.control.report_loss import is_lost
from emulator.access.control.routes import are_outdated, control_routes
from emulator.access.control.sizes import NO_ROUTES, SLOT_BITS
from emulator.access.control.tree import Tree
from emulator.access.neighbours.beliefs import Reports
from emulator.access.neighbours.grants import Demand, Grant
from emulator.access.neighbours.setup import NeighboursSetup
from emulator.access.neighbours.station import Station
from emulator.channel.reports import Sounding
from emulator.channel.truth import Snapshot
from emulator.common.arrays import Ints, Real
from emulator.common.units import NS_PER_S, ceil_div, ms_to_ns
from emulator.engine.broadcast_log import BroadcastLog
from emulator.engine.clock import Phase
from emulator.engine.network import TrueNetwork
from emulator.engine.seam import Simulation

DEMAND_BITS = 8


class Control:
    def __init__(
        self,
        simulation: Simulation,
        setup: NeighboursSetup,
        stations: Mapping[int, Station],
        network: TrueNetwork,
        log: BroadcastLog,
        reach_m: float,
    ) -> None:
        """network: its source is the controller. reach_m: no link of a route is longer."""
        self._simulation, self._setup, self._stations = simulation, setup, stations
        self._clock, self._journal, self._cycle = simulation.clock, simulation.journal, setup.cycle
        self._network, self._log, self._reach_m = network, log, reach_m
        self._tree, self._routes, self._routed_ns = Tree(-1, ()), NO_ROUTES, 0
        # What the controller has: each node's newest report
        self._soundings: dict[int, Sounding] = {}
        self._demands: dict[int, Demand] = {}
        self._sounded_ns: int | None = None  # for the orders that hold now
        self._row = Counter[str]()  # of the frame in hand

    def start(self, opening: Snapshot) -> None:
        """The run starts in a steady state, so the first round is over as frame 0 begins."""
        if len(opening.nodes):
            if self._network.source in self._stations:
                self._stations[self._network.source].data_rate = self._setup.scenario.load
            sounding, demands = self._sound(0, opening)
            self._take_in(sounding, demands)
            self._order(self._plan(), opening.time_ns)
        self._clock.process(self.hold_rounds())

    def hold_rounds(self) -> ProcessGenerator:
        clock, setup, due_ns = self._clock, self._setup, self._setup.report_period_ns
        for number in count(1):
            if self._cycle.control_ns:
                yield from self._until_control(due_ns if setup.csi.period_ms else clock.now_ns)
            else:  # just in time for a cycle
                yield clock.at(
                    max(clock.now_ns, due_ns - self._delay_ns() - setup.planning_ns), Phase.SOUND
                )
            now = self._simulation.snapshot()
            due_ns = max(due_ns, now.time_ns) + setup.report_period_ns
            if len(now.nodes):
                yield from self._round(number, now)
            # Orders take effect once in a cycle, so more rounds would be of no use.
            next_cycle_ns = (now.time_ns // self._cycle.period_ns + 1) * self._cycle.period_ns
            yield clock.at(max(clock.now_ns, next_cycle_ns), Phase.SOUND)

    def _round(self, number: int, now: Snapshot) -> ProcessGenerator:
        clock, form = self._clock, self._setup.control
        self._network.at(now)  # if the controller has left, another takes over, and knows nothing
        if (controller := self._network.source) != self._tree.source:
            self._soundings, self._demands = {}, {}
        sounding, demands = self._sound(number, now)
        cost = form.round(self._routes, None, DEMAND_BITS + SLOT_BITS)
        self._row.update(pilots=cost.pilots, report_bits=cost.bits)
        yield from self._spend("pilots_ms", cost.pilots_ns)
        yield from self._spend("reports_ms", cost.reports_ns)
        yield clock.at(clock.now_ns + self._delay_ns(), Phase.REPORT)
        if controller not in self._stations:
            return
        self._take_in(sounding, demands)
        if self._setup.planning_ns:
            self._journal.event(self._simulation.frame, "planning")
        orders = self._plan()
        yield clock.at(clock.now_ns + self._setup.planning_ns, Phase.PLAN)
        entries = sum(max(1, len(grant.resources)) for grant in orders.values())
        bits, airtime_ns = form.orders(self._routes, entries, on_links=False)
        self._row.update(order_bits=bits)
        yield from self._spend("orders_ms", airtime_ns)
        if controller in self._stations:
            self._row.update(orders=len(orders))
            self._order(orders, now.time_ns)

    def _sound(self, number: int, now: Snapshot) -> tuple[Sounding, dict[int, Demand]]:
        self._find_routes(now)
        self._journal.event(now.frame, "sounding")
        for node in now.nodes.tolist():
            self._journal.event(now.frame, "report_sent", node)
        return sounding_of(number, now), {n: self._stations[n].report() for n in now.nodes.tolist()}

    def _take_in(self, sounding: Sounding, demands: Mapping[int, Demand]) -> None:
        csi, seed, names = (
            self._setup.csi,
            self._simulation.seed,
            self._simulation.nodes.tracks.names,
        )
        for node, demand in demands.items():
            is_sent = node != self._tree.source
            if is_sent and is_lost(seed, csi.loss_probability, sounding.round, names[node]):
                self._journal.event(sounding.frame, "report_lost", node)
            else:
                self._journal.event(sounding.frame, "report_arrived", node)
                self._soundings[node], self._demands[node] = sounding, demand
        oldest = sounding.round - csi.periods_until_forgotten + 1
        for node in [node for node, own in self._soundings.items() if own.round < oldest]:
            del self._soundings[node], self._demands[node]

    def _plan(self) -> dict[int, Grant]:
        """The orders, for the middle of the time until the next ones."""
        reports = Reports(self._setup.reports, self._soundings, self._demands)
        if self._setup.csi.mode == "gpcsi":
            truth = sounding_of(0, self._simulation.snapshot())
            soundings = {node: truth for node in self._soundings if node in self._stations}
            form = replace(reports.form, feedback="gains", bits=None, position_error_m=0.0)
            reports = Reports(form, soundings, {node: self._demands[node] for node in soundings})
        grants = self._setup.planner.grants(reports, self._clock.now_ns + self._round_ns() // 2)
        self._journal.event(self._simulation.frame, "plan")
        held = self._demands
        return {
            n: own for n, own in grants.items() if own != held[n].grant or not held[n].is_ordered
        }

    def _order(self, orders: Mapping[int, Grant], sounded_ns: int) -> None:
        self._sounded_ns, frame = sounded_ns, self._simulation.frame
        for node, grant in orders.items():
            self._demands[node] = self._demands[node]._replace(grant=grant, is_ordered=True)
            if station := self._stations.get(node):
                station.grant, station.is_ordered = grant, True
                slots: list[int | None] = [r // self._cycle.lanes for r in grant.resources]
                for slot in slots or [None]:
                    self._journal.event(frame, "slot_ordered", node, self._tree.source, slot=slot)

    def _spend(self, column: str, airtime_ns: int) -> ProcessGenerator:
        clock, cycle = self._clock, self._cycle
        while cycle.control_ns and airtime_ns:
            yield from self._until_control(clock.now_ns)
            spent_ns = min(airtime_ns, cycle.control_ns - clock.now_ns % cycle.period_ns)
            self._row[column], airtime_ns = self._row[column] + spent_ns, airtime_ns - spent_ns
            yield clock.at(clock.now_ns + spent_ns, Phase.REPORT)
        self._row[column] += airtime_ns

    def _until_control(self, time_ns: int) -> ProcessGenerator:
        """To the first moment from then on at which control may send."""
        time_ns, period_ns = max(time_ns, self._clock.now_ns), self._cycle.period_ns
        if time_ns % period_ns >= self._cycle.control_ns:
            time_ns = ceil_div(time_ns, period_ns) * period_ns
        yield self._clock.at(time_ns, Phase.SOUND)

    def _delay_ns(self) -> int:
        csi = self._setup.csi
        return ms_to_ns(csi.delay_ms + csi.hop_delay_ms * max(self._tree.hops.values()))

    def _round_ns(self) -> int:
        """From one round's orders to the next one's, about."""
        setup, cycle = self._setup, self._cycle
        if not cycle.control_ns:
            return setup.report_period_ns
        airtime_ns = setup.control.round(self._routes, None, DEMAND_BITS + SLOT_BITS).airtime_ns
        least_ns = max(cycle.period_ns, ms_to_ns(setup.csi.period_ms or 0))
        return max(airtime_ns * cycle.period_ns // cycle.control_ns, least_ns)

    def _find_routes(self, now: Snapshot) -> None:
        source = self._network.source
        is_outdated = are_outdated(self._routes, self._routed_ns, now, len(now.nodes))
        if not is_outdated and source == self._tree.source:
            return

        def mean_snr(tx: Ints, rx: Ints) -> Real:
            snr, is_near = np.zeros(len(tx)), now.distance_m(tx, rx) <= self._reach_m
            snr[is_near] = now.mean_snr(tx[is_near], rx[is_near])
            return snr

        nodes = (now.nodes, now.poses.xy, now.fleet.antennas[now.nodes])
        self._tree, self._routes = control_routes(
            *nodes, source, mean_snr, self._setup.control.hop_snr
        )
        self._routed_ns = now.time_ns

    def close_frame(self, frame: int) -> None:
        row, stations = self._row, self._stations.values()
        start_ns = frame * self._cycle.period_ns + self._cycle.control_ns
        age_s = (
            math.nan if self._sounded_ns is None else max(0, start_ns - self._sounded_ns) / NS_PER_S
        )
        control = {
            name: row[name] / 1e6 if name.endswith("_ms") else row[name]
            for name in COLUMNS["control"]
        }
        control |= {"frame": frame, "csi_age_s": age_s, "overrun": False}
        cycles = {
            "frame": frame,
            "slots_wanted": sum(station.slots_wanted for station in stations),
            "slots_held": sum(len(station.grant.resources) for station in stations),
            "newcomers": sum(not station.is_ordered for station in stations),
            "orders": row["orders"],
        }
        for table, values in (("control", control), ("cycles", cycles)):
            self._log.add(table, {name: [value] for name, value in values.items()})
        row.clear()
