"""Warnings about input that is legal, but unlikely to give what its author meant."""

from emulator.channel.fading import JakesFading
from emulator.common.errors import warn
from emulator.common.units import NS_PER_S
from emulator.experiments.building.unused_keys import warn_of_unused_keys
from emulator.processes.scheduled.access import ScheduledSetup
from emulator.processes.scheduled.tree.planning import TreeSetup
from emulator.processes.world import World
from emulator.scenario.schema import Scenario


def warn_about(world: World) -> None:
    asked = world.scenario
    warn_of_unused_keys(asked)
    _levels(asked)
    if isinstance(world.access, ScheduledSetup):
        if world.access.timetable.reports_by_clock:
            _report_times(asked, world.access)
        _slot_length(asked, world, world.access)
        _tree(asked, world, world.access)
    _movement(asked, world)
    if not world.timetable.is_open_ended:
        warn_of_late_datagrams(world, world.end_ns)


def warn_of_late_datagrams(world: World, end_ns: int) -> None:
    last_ns = world.movement.start_ns + end_ns
    late_ns = (one.time_ns for one in world.datagrams or () if one.time_ns >= last_ns)
    if (first_ns := next(late_ns, None)) is not None:
        warn(
            f"{1 + sum(1 for _ in late_ns)} datagrams of application.recording, from time_s = "
            f"{first_ns / NS_PER_S:.15g} on, come after the run's end at {last_ns / NS_PER_S:.15g} "
            "s, and are not sent. Its times must be in seconds; duration_s makes the run longer."
        )


def coherence_frames(world: World) -> float:
    """For how many frames the fading stays alike: 1 or more, and at most the whole run."""
    fading, timetable = world.channel.fading, world.timetable
    if not isinstance(fading, JakesFading):
        return 1.0
    coherence_s = fading.coherence_s(world.movement.tracks.speed_percentile(95))
    return max(1.0, min(timetable.frames, coherence_s * NS_PER_S / timetable.period_ns))


def _report_times(asked: Scenario, setup: ScheduledSetup) -> None:
    timetable, depth = setup.timetable, max(setup.first_tree.hops.values())
    if missed := min(timetable.first_planned(depth), timetable.frames):
        warn(
            f"some reports cannot be in time for the first {missed} of {timetable.frames} frames, "
            "which lowers connectivity, its ceiling and the delivery ratio."
        )
    late = timetable.sounding_time(0, depth) + timetable.delay(depth) > timetable.planning_start(0)
    if asked.channel.fading == "block" and (
        late or timetable.period_ns % timetable.report_period_ns
    ):
        warn(
            "with these report times, a frame may be planned from another frame's report, which "
            "under block fading says nothing about it: gamma is 1."
        )


def _slot_length(asked: Scenario, world: World, setup: ScheduledSetup) -> None:
    """A real code's airtime is no choice of the user's, and is held in the same way under csma."""
    timetable, fading = setup.timetable, world.channel.fading
    if isinstance(fading, JakesFading) and asked.coding == "shannon":
        speed = world.movement.tracks.speed_percentile(95)
        slot_ms = timetable.duration_ns / 1e6 / setup.slot_counts[0]
        coherence_ms = fading.coherence_s(speed) * 1e3
        period_ms = timetable.period_ns / 1e6
        if slot_ms > coherence_ms:
            up_to = "up to " * (len(setup.slot_counts) > 1)
            warn(
                f"a slot ({up_to}{slot_ms:.3g} ms) "
                f"outlasts the coherence time ({coherence_ms:.3g} ms at "
                f"{speed:.3g} m/s). The channel is held for a slot, so the results are "
                f"optimistic. Shorten frame.duration_ms (frame.period_ms is {period_ms:g})."
            )


def _tree(asked: Scenario, world: World, setup: ScheduledSetup) -> None:
    timetable, tracks, nodes = setup.timetable, world.movement.tracks, len(setup.first_tree) + 1
    narrowed = asked.network.range_m or asked.network.routing == "explicit"
    if (
        asked.mobility.model == "static"
        and narrowed
        and not world.has_messages
        and (left := len(tracks) - nodes)
    ):
        warn(f"network.range_m or network.edges leaves out {left} nodes, which are not counted.")
    leaving = tracks.last_ns < timetable.frame_start(timetable.frames - 1)
    if (
        timetable.timeout_periods > 1
        and isinstance(setup.method, TreeSetup)
        and not asked.csi.timeout_periods
        and leaving.any()
    ):
        warn(
            f"as reports can be lost, a node that leaves keeps its links, which fail, for "
            f"{timetable.timeout_periods} report periods. Set csi.timeout_periods to choose that."
        )
    chosen = "shortcut_from_nodes" in asked.scheduler.model_fields_set
    if asked.scheduler.takes_shortcut(nodes) and not chosen:
        warn(
            f"from {asked.scheduler.shortcut_from_nodes} nodes on, slots are planned by "
            "neighbourhoods, which can lose links that the whole method would keep. "
            "scheduler.shortcut_from_nodes chooses that size."
        )


def _movement(asked: Scenario, world: World) -> None:
    timetable, movement, wanted = world.timetable, world.movement, asked.frame_count
    if asked.channel.fading == "jakes" and movement.tracks.speed_percentile(100) == 0:
        warn(
            "nothing moves, so Jakes fading stands still: all frames repeat one draw of the "
            'channel. Use channel.fading = "block".'
        )
    if wanted and movement.end_ns < timetable.frame_start(wanted - 1):
        frames = movement.end_ns // timetable.period_ns + 1
        warn(f"the trace ends after {frames} of the {wanted} frames asked for.")
    if not world.sumo:
        _lone_start(world)
    last_ns = int(movement.tracks.last_ns[world.source])
    if last_ns < timetable.frame_start(timetable.frames - 1):
        warn(
            f"the source '{movement.tracks.names[world.source]}' leaves at "
            f"{(movement.start_ns + last_ns) / NS_PER_S:g} s; the most central node takes over."
        )


def _lone_start(world: World) -> None:
    """Many traces begin with one vehicle on an empty road."""
    movement, last_frame_ns = (
        world.movement,
        world.timetable.frame_start(world.timetable.frames - 1),
    )
    company_ns = movement.company_ns
    if company_ns is not None and company_ns > last_frame_ns / 2:
        time_s = f"{(movement.start_ns + company_ns) / NS_PER_S:.15g}"
        share = "all" if company_ns > last_frame_ns else "most"
        warn(
            f"the second vehicle enters at {time_s} s, so for {share} of this run there is no "
            f"network to measure. Set mobility.start_s = {time_s}, or later."
        )
    elif len(set(movement.tracks.names)) < 2:
        warn(
            "the trace has one vehicle in this time and area, so there is no network to measure. "
            "`beamcast positions` shows what it holds; mobility.start_s chooses another time."
        )


def _levels(asked: Scenario) -> None:
    radio = asked.radio
    # Without a real path loss, levels are relative, and the paper's noise is 0 dB.
    real_loss = asked.channel.path_loss != "power-law" or asked.channel.reference_loss_db > 0
    if radio.noise_dbm > 0 and (real_loss or radio.noise_dbm > radio.max_power_dbm):
        warn(
            f"radio.noise_dbm = {radio.noise_dbm:g} is far above any receiver's noise. Is its "
            f"minus sign missing, for {-radio.noise_dbm:g}?"
        )
