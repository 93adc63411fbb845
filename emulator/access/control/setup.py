"""Control as a scenario asks for it: its timetable, its reports, and the code of a slot."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from emulator.access.control.coarse_reports import ReportFormat
from emulator.access.control.keys import Csi, Scheduler
from emulator.access.control.room import with_room_for_control
from emulator.access.control.routes import routes_at
from emulator.access.control.sizes import ControlFormat
from emulator.access.control.timetable import ControlTimetable, DemandTimetable
from emulator.access.control.tree import Tree
from emulator.building.coding import error_model
from emulator.building.setup import Setup, Site
from emulator.building.unused_keys import warn_if_typed
from emulator.channel.fading import JakesFading
from emulator.common.admission import EVERYBODY
from emulator.common.errors import InputError, warn
from emulator.common.streams import stream
from emulator.common.units import ms_to_ns
from emulator.engine.packets import SizeLimit
from emulator.phy.coding import MAC_OVERHEAD_BYTES, RATES_MBPS, Curve, airtime_us
from emulator.phy.slot_coding import CodedSlots, ShannonSlots, SlotCoding
from emulator.scenario.schema import Scenario


class PlannedSetup(Setup):
    on_links: bool  # whether each order is for a link, and only those links' channels are needed
    timetable: ControlTimetable
    slot_counts: Sequence[int]  # the values that Ns may take at the start

    def __init__(self, site: Site) -> None:
        super().__init__(site)
        scenario, channel = site.scenario, site.channel
        self.csi = csi = scenario.section(Csi)
        self.control = ControlFormat(csi.feedback, csi.bits, csi.base_rate_mbps)
        self.timetable = timetable = _timetable(site)
        if timetable.pays_for_control and timetable.frames_are_ticks:
            self.timetable = with_room_for_control(site, timetable, self.control, self.on_links)
        self.coding = _slot_coding(scenario, self.timetable.duration_ns)
        needs_prior = not self.on_links or csi.feedback != "matrices"
        self.reports = ReportFormat(
            feedback=csi.feedback,
            bits=csi.bits if timetable.pays_for_control else None,
            propagation=channel.propagation,
            fading=channel.fading,
            prior=channel.surroundings.prior(stream(0, "prior")) if needs_prior else None,
            position_error_m=csi.position_error_m,
            seed=scenario.seed,
        )
        self.settled["csi.timeout_periods"] = timetable.timeout_periods
        self.size_limit = SizeLimit(
            math.floor(round(scenario.packet_bits / 8, 6)),
            "A scheduled slot holds one packet, and stream.message_bytes sets its size.",
        )
        if scenario.coding != "shannon":
            size = scenario.message_bytes + MAC_OVERHEAD_BYTES
            self.airtimes_ms = [airtime_us(size, rate) / 1e3 for rate in RATES_MBPS]

    @cached_property
    def first_tree(self) -> Tree:
        """That reports climb at the start."""
        site = self.site
        return routes_at(site.first, site.source, site.admission, self.control.hop_snr)[0]

    def warm_up(self) -> None:
        node = np.array([self.site.source])
        self.site.channel.at(0, 0, node).matrices(node, node)

    def facts(self) -> dict[str, str]:
        slots, *more = self.slot_counts
        threshold = f"{10 * math.log10(self.coding.threshold(slots)):.1f} dB in {slots} slots"
        if isinstance(self.coding, CodedSlots):
            threshold += f" at {self.coding.rate_mbps(slots):g} Mbit/s"
        frame, data_ns = self.scenario.frame, self.timetable.duration_ns
        facts = {
            "a frame": f"{frame.duration_ms:g} ms, {frame.when.replace('-', ' ')}",
            "threshold": f"{threshold}, or more" if more else threshold,
        }
        if data_ns < frame.duration_ns:
            facts["control"] = f"leaves {data_ns / 1e6:.3g} ms of each frame for data"
        return facts

    def warn_about_input(self) -> None:
        scenario, fading = self.scenario, self.scenario.channel.fading
        is_parked = scenario.mobility.model == "static" and fading == "block"
        gamma = "under Jakes fading, where speed and csi.delay_ms decide it."
        for key, is_unused, reason in (
            (
                "csi.lead_ms",
                not self.timetable.reports_by_clock,
                "on demand, or when control takes airtime.",
            ),
            ("csi.gamma", fading == "jakes", gamma),
            (
                "csi.position_error_m",
                self.csi.feedback == "matrices",
                'with reports of "matrices".',
            ),
            ("csi.gamma", fading == "none", "without fading."),
            ("radio.target_error", scenario.coding == "shannon", 'with coding "shannon".'),
        ):
            warn_if_typed(scenario, key, is_unused, f"has no effect {reason}")
        ageless = "does not age a report under block fading; csi.gamma does that."
        warn_if_typed(scenario, "csi.delay_ms", self.csi.delay_ms > 0 and is_parked, ageless)
        if self.timetable.reports_by_clock:
            self._warn_of_report_times()
        self._warn_of_long_slots()
        is_narrowed = scenario.mobility.model == "static" and self.site.admission != EVERYBODY
        left_out = len(self.site.channel.tracks) - self.site.members
        if is_narrowed and left_out and scenario.load:
            warn(
                f"network.range_m or network.edges leaves out {left_out} nodes, "
                "which are not counted."
            )

    def _warn_of_report_times(self) -> None:
        timetable = self.timetable
        depth = max(self.first_tree.hops.values()) if self.csi.hop_delay_ms else 1
        if missed := min(timetable.first_planned(depth), timetable.ticks):
            warn(
                f"some reports cannot be in time for the first {missed} of {timetable.ticks} "
                "frames, which lowers connectivity, its ceiling and the delivery ratio."
            )
        arrival_ns = timetable.sounding_time(0, depth) + timetable.delay(depth)
        is_late = arrival_ns > timetable.planning_start(0)
        is_uneven = timetable.period_ns % timetable.report_period_ns
        if self.scenario.channel.fading == "block" and (is_late or is_uneven):
            warn(
                "with these report times, a frame may be planned from another frame's report, "
                "which under block fading says nothing about it: gamma is 1."
            )

    def _warn_of_long_slots(self) -> None:
        """A real code's airtime is no choice of the user's, and is held under any method."""
        channel, timetable = self.site.channel, self.timetable
        if not isinstance(channel.fading, JakesFading) or self.scenario.coding != "shannon":
            return
        speed = channel.tracks.speed_percentile(95)
        slot_ms = timetable.duration_ns / 1e6 / self.slot_counts[0]
        if slot_ms > (coherence_ms := channel.fading.coherence_s(speed) * 1e3):
            up_to = "up to " if len(self.slot_counts) > 1 else ""
            warn(
                f"a slot ({up_to}{slot_ms:.3g} ms) outlasts the coherence time ({coherence_ms:.3g} "
                f"ms at {speed:.3g} m/s). The channel is held for a slot, so the results are "
                "optimistic. Shorten frame.duration_ms (frame.period_ms is "
                f"{timetable.period_ns / 1e6:g})."
            )


def _timetable(site: Site) -> ControlTimetable:
    scenario, csi = site.scenario, site.scenario.section(Csi)
    return (DemandTimetable if scenario.frame.when == "on-demand" else ControlTimetable)(
        ticks=site.ticks,
        period_ns=scenario.frame.period_ns,
        duration_ns=scenario.frame.duration_ns,
        report_period_ns=scenario.report_period_ns,
        delay_ns=ms_to_ns(csi.delay_ms),
        hop_delay_ns=ms_to_ns(csi.hop_delay_ms),
        planning_ns=ms_to_ns(scenario.section(Scheduler).planning_ms),
        lead_ns=None if csi.lead_ms is None else ms_to_ns(csi.lead_ms),
        timeout_periods=csi.periods_until_forgotten,
        pays_for_control=csi.cost == "airtime",
    )


def _slot_coding(scenario: Scenario, data_ns: int) -> SlotCoding:
    """data_ns: the time of all of a frame's slots, which control may have cut."""
    if scenario.coding == "shannon":
        return ShannonSlots(scenario.rate_bps_hz * (scenario.frame.duration_ns / data_ns))
    target = scenario.radio.target_error
    frame_bytes = scenario.message_bytes + MAC_OVERHEAD_BYTES
    coding = CodedSlots(error_model(scenario), frame_bytes, data_ns, target)
    if isinstance(coding.model, Curve) and (least := coding.model.error_rate[-1]) > target:
        raise InputError(
            f"{scenario.coding} ends at an error rate of {least:g}, and so never gets down to "
            f"radio.target_error = {target:g}. Raise that, or extend the curve."
        )
    return coding
