"""Warnings about input that is legal, but unlikely to give what its author meant."""

from emulator.building.setup import Setup
from emulator.building.unused_keys import warn_of_unused_keys
from emulator.common.errors import warn
from emulator.common.units import NS_PER_S
from emulator.mobility.tracks import Movement
from emulator.scenario.schema import Scenario


def warn_about_input(access: Setup, movement: Movement) -> None:
    warn_of_unused_keys(access.scenario)
    _levels(access.scenario)
    access.warn_about_input()
    _movement(access, movement)


def _movement(access: Setup, movement: Movement) -> None:
    asked, timetable, source = access.scenario, access.timetable, access.site.source
    wanted = asked.frame_count
    if asked.channel.fading == "jakes" and movement.tracks.speed_percentile(100) == 0:
        warn(
            "nothing moves, so Jakes fading stands still: all frames repeat one draw of the "
            'channel. Use channel.fading = "block".'
        )
    if wanted and movement.end_ns < (wanted - 1) * timetable.period_ns:
        frames = movement.end_ns // timetable.period_ns + 1
        warn(f"the trace ends after {frames} of the {wanted} frames asked for.")
    if asked.mobility.equipped < 1 and not asked.drives_live and len(movement.tracks) < 2:
        warn("only one node has a radio, so there is no network. Raise mobility.equipped.")
    elif not asked.drives_live:
        _lone_start(movement, timetable.last_tick_ns)
    last_ns = int(movement.tracks.last_ns[source])
    if last_ns < timetable.last_tick_ns:
        warn(
            f"the source '{movement.tracks.names[source]}' leaves at "
            f"{(movement.start_ns + last_ns) / NS_PER_S:g} s; the most central node takes over."
        )


def _lone_start(movement: Movement, last_frame_ns: int) -> None:
    """Many traces begin with one vehicle on an empty road."""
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
