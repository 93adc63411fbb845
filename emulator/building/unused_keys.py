"""Warnings about keys that were typed, and have no effect on this run."""

from emulator.access.registry import methods
from emulator.building.channel import ROADS
from emulator.common.errors import warn
from emulator.scenario.schema import Scenario, code_keys, options_key

_SEND_BEACONS = ("beacons.rate_hz", "beacons.rule")


def of_other_methods(scenario: Scenario) -> list[str]:
    """The keys that are set, and that the scenario's access method does not read."""
    of_any = tuple(key for method in methods() for key in method.reads)
    unused = [
        key
        for key in scenario.typed_keys
        if key.startswith(of_any) and not key.startswith(tuple(scenario.method.reads))
    ]
    # Explicit edges say who belongs to the network, under any method.
    return [key for key in unused if (key, scenario.value(key)) != ("network.routing", "explicit")]


def warn_if_typed(scenario: Scenario, key: str, is_unused: bool, reason: str) -> None:
    if is_unused and key in scenario.typed_keys:
        warn(f"{key} {reason}")


def warn_of_unused_keys(asked: Scenario) -> None:
    # A scenario may be written for one method, and then be switched to another. Its beacons are
    # named even so, as a comparison without them is not like for like.
    of_others = of_other_methods(asked)
    unused = [
        key
        for key in of_others
        if key not in asked.inherited_keys or (key in _SEND_BEACONS and asked.beacons.are_sent)
    ]
    if unused:
        does, has = ("does", "has") if len(unused) == 1 else ("do", "have")
        method = " with ".join(f'{key} = "{asked.value(key)}"' for key in asked.method.chosen_by)
        warn(f"{', '.join(unused)} {does} not apply to {method}, and {has} no effect.")
    for key in code_keys(()):
        options = options_key(key)
        is_own = key == "application.setup" or key in asked.code
        is_told = options in asked.inherited_keys or options in of_others
        reason = f"has an effect only if {key} names a class of your own."
        warn_if_typed(
            asked, options, bool(asked.value(options)) and not (is_own or is_told), reason
        )
    for key, (is_unused, reason) in _conditions(asked).items():
        warn_if_typed(asked, key, is_unused, reason)


def _conditions(asked: Scenario) -> dict[str, tuple[bool, str]]:
    channel = asked.channel
    path_loss = f"has no effect on path loss '{channel.path_loss}'."
    is_cam = asked.beacons.rule == "cam"
    by_cam = 'has no effect with beacons.rule = "cam", which times the beacons itself.'
    of_roads = ("blockage", "buildings_file", "shadowing", "state_distance_m", "truck_share")
    return {
        "channel.exponent": (channel.path_loss != "power-law", path_loss),
        "channel.reference_loss_db": (channel.path_loss != "power-law", path_loss),
        "channel.rice_k": (channel.fading == "none", "has no effect without fading."),
        **{f"channel.{key}": (channel.path_loss not in ROADS, path_loss) for key in of_roads},
        "network.edges": (
            bool(asked.network.edges) and asked.network.routing != "explicit",
            'has no effect unless network.routing = "explicit".',
        ),
        "mobility.nodes": (
            asked.mobility.model == "static" and "mobility.file" in asked.files,
            "has no effect, as mobility.file gives the positions.",
        ),
        "beacons.rate_hz": (is_cam and asked.beacons.rate_hz != 10, by_cam),
        "beacons.jitter_ms": (is_cam and asked.beacons.jitter_ms > 0, by_cam),
        "mobility.jumps": (asked.drives_live, "has no effect on a live SUMO."),
    }
