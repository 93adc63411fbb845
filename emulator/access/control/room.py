"""How much of a frame period control takes, and how much is left for data."""

from dataclasses import replace

from emulator.access.control.routes import routes_at
from emulator.access.control.sizes import ControlFormat
from emulator.access.control.timetable import ControlTimetable
from emulator.building.setup import Site
from emulator.common.errors import InputError
from emulator.phy.coding import MAC_OVERHEAD_BYTES, RATES_MBPS, airtime_us
from emulator.scenario.schema import Scenario

MOMENTS = 5
HEADROOM = 1.1


def with_room_for_control(
    site: Site, timetable: ControlTimetable, form: ControlFormat, on_links: bool
) -> ControlTimetable:
    """Control has the gap between frames. If it needs more, it takes up to half of the period.

    The time for data is fixed for the run, by the busiest of a few moments.
    """
    scenario, channel, source, admission, _ = site
    tracks = channel.tracks
    frames_to_round = max(1, timetable.report_period_ns // timetable.period_ns)
    first_ns = max(0, int(tracks.enter_ns[source]))
    last_ns = min(int(tracks.last_ns[source]), timetable.last_tick_ns)
    last_ns = min(last_ns, tracks.known_ns)
    fixed_ns = needed_ns = 0
    for time_ns in {
        first_ns + max(0, last_ns - first_ns) * n // (MOMENTS - 1) for n in range(MOMENTS)
    }:
        now = channel.at(0, time_ns, tracks.present(time_ns))
        tree, routes = routes_at(now, source, admission, form.hop_snr)
        orders_ns = form.orders(routes, len(tree) if on_links else 1 + len(tree) // 4, on_links)[1]
        own_ns = orders_ns + timetable.delay(max(tree.hops.values())) + timetable.planning_ns
        round_ns = form.round(routes, len(tree) ** 2 if on_links else None, 0).airtime_ns
        fixed_ns = max(fixed_ns, own_ns)
        needed_ns = max(needed_ns, own_ns + round_ns // frames_to_round)

    period_ns = timetable.period_ns
    least_ns = max(period_ns // 2, _least_data_ns(scenario))
    data_ns = min(timetable.duration_ns, max(least_ns, period_ns - round(HEADROOM * needed_ns)))
    if fixed_ns >= period_ns - data_ns:
        raise InputError(
            f'{scenario.name}: with csi.cost = "airtime", a frame\'s orders and delays take '
            f"{fixed_ns / 1e6:.3g} ms, and control has only {(period_ns - data_ns) / 1e6:.3g} ms "
            "of each period. Raise frame.period_ms or csi.base_rate_mbps, or set "
            'frame.when = "on-demand".'
        )
    return replace(timetable, duration_ns=data_ns)


def _least_data_ns(scenario: Scenario) -> int:
    if scenario.coding == "shannon":
        return 0
    slots = 3 if scenario.frame.slots == "auto" else scenario.frame.slots
    return slots * 1000 * airtime_us(scenario.message_bytes + MAC_OVERHEAD_BYTES, RATES_MBPS[-1])
