"""The nodes that a scenario asks for: who has a radio, the fixed nodes, and everybody's type."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from emulator.common.errors import InputError, warn
from emulator.common.units import from_db
from emulator.mobility.equipment import Equipment
from emulator.mobility.fleet import Fleet, NodeType
from emulator.mobility.position_file import Positions, read_fixed
from emulator.mobility.tracks import Movement
from emulator.scenario.schema import Scenario
from emulator.scenario.type_keys import DEFAULT_TYPE, TypeKeys

FAR_FROM_TRAFFIC_M = 2000.0

FixedNodes = dict[str, Positions]  # by type


def fixed_nodes(scenario: Scenario, origin_deg: tuple[float, float] | None) -> FixedNodes:
    fixed: FixedNodes = {}
    for name, keys in scenario.types.items():
        if keys.file:
            own = read_fixed(Path(keys.file), name, origin_deg)
        else:
            own = {f"{name}{number}": xy for number, xy in enumerate(keys.positions or ())}
        for other, positions in fixed.items():
            for node in sorted(own.keys() & positions.keys()):
                raise InputError(f"types.{other} and types.{name} both have a node '{node}'.")
        fixed[name] = own
    return fixed


def equipment(scenario: Scenario, fixed: FixedNodes, centre: str | None = None) -> Equipment:
    """centre: the vehicle that is the source unless the scenario names one."""
    source = scenario.network.source
    if source is None and scenario.network.routing == "explicit":
        fed = {rx for _, rx in scenario.network.edges}
        source = next((tx for tx, _ in scenario.network.edges if tx not in fed), None)
    return Equipment(
        seed=scenario.seed,
        share=scenario.mobility.equipped,
        always=frozenset(filter(None, [source or centre])),
        fixed={node: xy for positions in fixed.values() for node, xy in positions.items()},
    )


def build_fleet(scenario: Scenario, movement: Movement, fixed: FixedNodes) -> Fleet:
    named = {
        name: keys for name, keys in scenario.types.items() if fixed[name] or not keys.is_fixed
    }
    every = {DEFAULT_TYPE: TypeKeys(), **named}
    types = [_node_type(scenario, name, keys) for name, keys in every.items()]
    places = {node: place for place, name in enumerate(every) for node in fixed.get(name, ())}
    for own in types:
        _check_patterns(scenario, own, movement)
        _warn_if_far(own.name, fixed.get(own.name, {}), movement)
    return Fleet(scenario.seed, movement.tracks, types, places)


def warn_of_empty_types(fleet: Fleet) -> None:
    """To be called once all the nodes are known."""
    for place, own in enumerate(fleet.types):
        if (own.patterns or own.share) and place not in fleet.places:
            warn(f"no node of this run is of the type '{own.name}', so its keys have no effect.")


def _node_type(scenario: Scenario, name: str, keys: TypeKeys) -> NodeType:
    radio = scenario.radio
    power_dbm = radio.max_power_dbm if keys.max_power_dbm is None else keys.max_power_dbm
    return NodeType(
        name=name,
        antennas=keys.antennas or radio.antennas,
        power_mw=from_db(power_dbm),
        # Rounded, so that shifting both in dB gives the same bits.
        link_budget=from_db(round(power_dbm - radio.noise_dbm, 10)),
        height_m=radio.height_m if keys.height_m is None else keys.height_m,
        has_own_height=keys.height_m is not None,
        is_fixed=keys.is_fixed,
        patterns=keys.match,
        share=keys.share,
    )


def _check_patterns(scenario: Scenario, own: NodeType, movement: Movement) -> None:
    known = sorted({word for kind in movement.vehicle_types for word in kind if word})
    if not known and own.share is not None:
        return
    for pattern in own.patterns:
        if not any(kind.matches(pattern) for kind in movement.vehicle_types):
            remedy = f"The vehicles' types are {_listed(known)}."
            if not known:
                remedy = f"This mobility has no types: use types.{own.name}.share in its place."
            raise InputError(
                f"{scenario.name}: types.{own.name}.match = '{pattern}' matches no vehicle. "
                + remedy
            )


def _listed(words: Iterable[str], most: int = 12) -> str:
    own = sorted(words, key=lambda word: word.startswith("DEFAULT_"))
    return ", ".join(own[:most]) + (f" and {len(own) - most} more" if len(own) > most else "")


def _warn_if_far(name: str, positions: Positions, movement: Movement) -> None:
    low, high = movement.tracks.extent()
    for node, xy in positions.items():
        gap_m = np.hypot(*np.maximum(0, np.maximum(low - xy, xy - high)))
        if gap_m > FAR_FROM_TRAFFIC_M:
            warn(
                f"'{node}' of types.{name} stands at least {gap_m / 1e3:.1f} km from the traffic, "
                f"which is within x = {low[0]:.0f} to {high[0]:.0f} m and y = {low[1]:.0f} to "
                f"{high[1]:.0f} m."
            )
            return
