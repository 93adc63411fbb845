"""Warnings about keys that were typed, and have no effect on this run."""

from emulator.common.errors import warn
from emulator.experiments.building.channel import ROADS
from emulator.scenario.access_keys import OF_METHOD
from emulator.scenario.schema import CLASS_KEYS, Scenario


def of_other_method(scenario: Scenario) -> list[str]:
    """The keys that are set, and that the scenario's access method does not use."""
    others = [
        key
        for method, keys in OF_METHOD.items()
        if method != scenario.access.method
        for key in keys
    ]
    unused = [key for key in scenario.typed_keys if key.startswith(tuple(others))]
    # Explicit edges say who belongs to the network, under any method.
    return [key for key in unused if (key, scenario.value(key)) != ("network.routing", "explicit")]


def warn_of_unused_keys(asked: Scenario) -> None:
    # A scenario may be written for one method, and then be switched to another. Its beacons are
    # named even so, as a comparison without them is not like for like.
    unused = [
        key
        for key in of_other_method(asked)
        if key not in asked.inherited_keys or (key == "beacons.rate_hz" and asked.beacons.rate_hz)
    ]
    if unused:
        does, has = ("does", "has") if len(unused) == 1 else ("do", "have")
        method = f'access.method = "{asked.access.method}"'
        warn(f"{', '.join(unused)} {does} not apply to {method}, and {has} no effect.")
    typed = set(asked.typed_keys) - set(of_other_method(asked))
    for key, (is_unused, reason) in _conditions(asked).items():
        if is_unused and key in typed:
            warn(f"{key} {reason}")


def _conditions(asked: Scenario) -> dict[str, tuple[bool, str]]:
    channel, mobility, forwarding = asked.channel, asked.mobility, asked.access.forwarding
    path_loss = f"has no effect on path loss '{channel.path_loss}'."
    of_roads = ("blockage", "buildings_file", "shadowing", "state_distance_m", "truck_share")
    static = mobility.model == "static"
    relays, csi = asked.scheduler.algorithm == "relay", asked.csi
    of_trees = (
        *("network.metric", "network.max_degree", "network.rebuild_ms", "network.hysteresis_db"),
        *("power_control.rounds_before", "power_control.rounds_after", "scheduler.solver"),
        *(
            "scheduler.shortcut_from_nodes",
            *["network.routing"] * (asked.network.routing != "explicit"),
        ),
    )
    # A scenario that was written for a tree may be given relays.
    return {
        **{
            key: (
                relays and key not in asked.inherited_keys,
                "has no effect on relay, which has no tree.",
            )
            for key in of_trees
        },
        **dict(_options(asked, key) for key in CLASS_KEYS),
        "csi.lead_ms": (
            csi.cost == "airtime" or asked.frame.when == "on-demand",
            "has no effect on demand, or when control takes airtime.",
        ),
        "csi.gamma": (
            channel.fading != "block",
            "has no effect under Jakes fading, where speed and csi.delay_ms decide it."
            if channel.fading == "jakes"
            else "has no effect without fading.",
        ),
        "channel.exponent": (channel.path_loss != "power-law", path_loss),
        "channel.reference_loss_db": (channel.path_loss != "power-law", path_loss),
        "channel.rice_k": (channel.fading == "none", "has no effect without fading."),
        "frame.slots": (
            asked.scheduler.algorithm == "tdma",
            "has no effect on tdma, which takes one slot for each link.",
        ),
        **{f"channel.{key}": (channel.path_loss not in ROADS, path_loss) for key in of_roads},
        "network.edges": (
            bool(asked.network.edges) and asked.network.routing != "explicit",
            'has no effect unless network.routing = "explicit".',
        ),
        "mobility.nodes": (
            static and "mobility.file" in asked.files,
            "has no effect, as mobility.file gives the positions.",
        ),
        "mobility.jumps": (asked.drives_live, "has no effect on a live SUMO."),
        "csi.delay_ms": (
            asked.csi.delay_ms > 0 and static and channel.fading == "block",
            "does not age a report under block fading; csi.gamma does that.",
        ),
        "radio.target_error": (asked.coding == "shannon", 'has no effect with coding "shannon".'),
        "access.jitter_ms": (forwarding != "flooding", "has an effect only on flooding."),
        "access.cbf_range_m": (forwarding != "cbf", "has an effect only on cbf."),
    }


def _options(asked: Scenario, class_key: str) -> tuple[str, tuple[bool, str]]:
    key = f"{class_key.partition('.')[0]}.options"
    is_unused = bool(asked.value(key)) and ":" not in asked.value(class_key)
    reason = f"has an effect only if {class_key} names a class of your own."
    return key, (is_unused and key not in asked.inherited_keys, reason)
