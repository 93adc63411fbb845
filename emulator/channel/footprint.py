"""Who hears a broadcast, and the slow part of their channels, in one compiled call.

Moving nodes need a new footprint for every frame that is sent. It is the same as `truth.py` gives,
and a test holds the two together.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from emulator.channel.buildings import NO_WALLS, is_crossed
from emulator.channel.conditions import ALL_DIRECT, NLOS, OpenField, Unscattered
from emulator.channel.kernels import gauss_markov
from emulator.channel.moving_nodes import MovingNodes, pose_at, row_of, rows_within
from emulator.channel.normal import quantile_table, to_gaussian
from emulator.channel.truth import TrueChannel
from emulator.channel.v2v import (
    CAR_M,
    V2vSurroundings,
    link_states,
    log_levels,
    typical_blockage_db,
)
from emulator.common.arrays import Complex, Ints, Keys, Real
from emulator.compiled.jit import inner, kernel
from emulator.compiled.lane_maths import exp, log, phasor
from emulator.compiled.lane_views import as_lanes, as_numbers, scratch
from emulator.compiled.lanes import WIDTH, imag, larger, real, sqrt
from emulator.mobility.fleet import NodeType

_MODEL = np.dtype(
    [
        *((name, "f8") for name in ("stretch_m", "shadowing_m", "truck_share", "rice_k")),
        *((name, "f8") for name in ("min_distance_m", "wavelength_m")),
        *((name, "f8") for name in ("weakest_snr", "always_within_m")),
        *((name, "f8", 2) for name in ("exponent", "gain_at_1m")),  # in sight; behind a building
        ("rice_db", "f8", (3, 2)),
        ("antennas", "i8"),
        *((name, "?") for name in ("is_urban", "has_beams")),
    ],
    align=True,
)
# The rows of what is worked out for each node within reach
_EAST, _NORTH, _DISTANCE, _TURNS, _ODOMETER, _HEIGHT, _NEPERS, _SNR, _RICE, _FIELDS = range(10)
_REACHES_M = np.concatenate([np.arange(1, 100), np.arange(100, 10_001, 100)]) * 1e3


class Footprint(NamedTuple):
    """Of P nodes, in rising order."""

    nodes: Ints
    distance_m: Real
    antennas: Ints
    keys: Keys
    odometers_m: Real  # (2, P): the sender's and theirs
    scattered: Real  # (P,), an amplitude
    direct: Complex  # (P, M), or with no rows if no link has a line of sight
    leaving: Complex  # (P,): what `direct` is multiplied by, from each sending antenna to the next
    sender_xy: tuple[float, float]


class Cutoff(NamedTuple):
    """A signal is left out if its mean SNR is lower, and it also comes from further away."""

    weakest_snr: float
    always_within_m: float


class Footprints:
    def __init__(self, true: TrueChannel, cutoff: Cutoff, has_beams: bool = False) -> None:
        """has_beams: whether senders use all their antennas. If not, `leaving` is empty."""
        surroundings, propagation = true.surroundings, true.propagation
        self._fleet, self._models = true.fleet, np.zeros(1, _MODEL)
        model, laws = self._models[0], (propagation.path_loss, propagation.nlos_path_loss)
        model["weakest_snr"], model["always_within_m"] = cutoff
        model["has_beams"] = has_beams
        model["exponent"] = [law.exponent for law in laws]
        model["gain_at_1m"] = [law.gain_at_1m for law in laws]
        model["min_distance_m"] = propagation.min_distance_m
        model["wavelength_m"], model["antennas"] = propagation.wavelength_m, propagation.antennas
        inner_ones = surroundings.surroundings if isinstance(surroundings, Unscattered) else None
        v2v = self._take_surroundings(inner_ones or surroundings)
        if inner_ones:
            model["rice_k"] = ALL_DIRECT
        self._nodes = MovingNodes(true, v2v)
        walls, boxes, districts = v2v.buildings.index if v2v and v2v.buildings else NO_WALLS
        self._fixed = (self._models, quantile_table(), walls, boxes, districts)
        self.reach_m = [self._reach_m(own, cutoff) for own in true.fleet.types]

    def _take_surroundings(self, surroundings: object) -> V2vSurroundings | None:
        model = self._models[0]
        if isinstance(surroundings, OpenField):
            model["rice_k"] = surroundings.rice_k
            return None
        assert isinstance(surroundings, V2vSurroundings)
        settings, road = surroundings.settings, surroundings.road
        model["stretch_m"], model["truck_share"] = settings.stretch_m, settings.truck_share
        model["shadowing_m"] = road.shadowing_distance_m if settings.shadowing else 0
        model["rice_k"] = -1 if settings.rice_k is None else settings.rice_k
        model["rice_db"], model["is_urban"] = surroundings.rice_db, road.is_urban
        return surroundings

    def _reach_m(self, sender: NodeType, cutoff: Cutoff) -> float:
        """The first whole kilometre at which the typical signal is below the cut-off."""
        model = self._models[0]
        snr = sender.link_budget * model["gain_at_1m"][0] / _REACHES_M ** model["exponent"][0]
        if model["stretch_m"] and sender.height_m <= CAR_M:
            snr *= 10 ** (-typical_blockage_db(_REACHES_M) / 10)
        faint_m = _REACHES_M[snr < cutoff.weakest_snr].min(initial=math.inf)
        return float(max(faint_m, cutoff.always_within_m))

    def of(self, sender: int, time_ns: int, present: Ints) -> Footprint:
        """`present` is taken to be unchanged if it is the same array."""
        nodes, reach_m = self._nodes, self.reach_m[self._fleet.places[sender]]
        nodes.update(present, time_ns)
        found = _footprint(nodes.table, nodes.courses, *self._fixed, sender, time_ns, reach_m)
        return Footprint._make(found)


@kernel
def _footprint(
    table: Any,
    courses: Real,
    models: Any,
    quantiles: Real,
    walls: Real,
    boxes: Real,
    districts: Real,
    sender_node: int,
    time_ns: int,
    reach_m: float,
) -> tuple[Any, ...]:
    model, own = models[0], row_of(table, sender_node)
    sender = table[own]
    x, y, sender_heading, sender_m = pose_at(sender, time_ns)
    rows = rows_within(courses, x, y, reach_m, time_ns, own)
    count = len(rows)
    links = np.ones((_FIELDS, (count + WIDTH - 1) // WIDTH * WIDTH))
    keys, shadow_keys = np.empty(count, np.uint64), np.empty(count, np.uint64)
    for n in range(count):
        node = table[rows[n]]
        east, north, heading, links[_ODOMETER, n] = pose_at(node, time_ns)
        east, north, up = east - x, north - y, node.height_m - sender.height_m
        links[_EAST, n], links[_NORTH, n], links[_HEIGHT, n] = east, north, node.blocked_height_m
        links[_DISTANCE, n] = math.sqrt(east * east + north * north + up * up)
        links[_TURNS, n] = heading * (0.5 / math.pi)
        keys[n] = sender.state_key ^ node.state_key
        shadow_keys[n] = sender.shadow_key ^ node.shadow_key

    path_m = sender_m + links[_ODOMETER, :count]
    state, normal = link_states(keys, links[_DISTANCE], path_m, model.stretch_m, model.is_urban)
    to_gaussian(normal.reshape(-1), quantiles)
    line = np.array([x, y, x, y])
    for n in range(count if len(walls) else 0):
        line[2], line[3] = x + links[_EAST, n], y + links[_NORTH, n]
        if is_crossed(line, walls, boxes, districts):
            state[n] = NLOS
    _find_levels(links, model, sender, keys, shadow_keys, path_m, state, normal)

    places, heard = np.empty(count + 1, np.uint64), 0
    for n in range(count):
        is_near, is_loud = (
            links[_DISTANCE, n] < model.always_within_m,
            links[_SNR, n] >= model.weakest_snr,
        )
        places[heard] = n
        heard += 1 if is_near | is_loud else 0
    for field in (
        _EAST,
        _NORTH,
        _DISTANCE,
        _TURNS,
        _ODOMETER,
        _SNR,
        _RICE,
    ):  # they move to the front
        values = as_numbers(links[field])
        for n in range(heard if heard < count else 0):
            values[n] = values[places[n]]
    hearers, antennas = np.empty(heard, np.int64), np.empty(heard, np.int64)
    odometers_m, scattered = np.full((2, heard), sender_m), np.empty(heard)
    for n in range(heard):
        node = table[rows[places[n]]]
        hearers[n], antennas[n], keys[n] = node.node, node.antennas, sender.tx_key ^ node.rx_key
    for n in range(heard):
        odometers_m[1, n] = links[_ODOMETER, n]
        scattered[n] = math.sqrt(links[_SNR, n] / (links[_RICE, n] + 1))
    direct = np.empty((heard if model.rice_k else 0, model.antennas), np.complex128)
    leaving = np.empty(len(direct) if model.has_beams else 0, np.complex128)
    _plane_waves(direct, leaving, links, model.wavelength_m, sender_heading)
    slow = (odometers_m, scattered, direct, leaving, (x, y))
    return (hearers, links[_DISTANCE, :heard], antennas, keys[:heard], *slow)


@kernel
def _find_levels(
    links: Real,
    model: Any,
    sender: Any,
    keys: Keys,
    shadow_keys: Keys,
    path_m: Real,
    state: Ints,
    normal: Real,
) -> None:
    """The mean SNR and the Rice factor."""
    count, blocks = len(keys), links.shape[1] // WIDTH
    distance_m, nepers = as_lanes(links[_DISTANCE]), as_lanes(links[_NEPERS])
    snr, rice_k, decades = as_lanes(links[_SNR]), as_lanes(links[_RICE]), np.empty(count)
    for block in range(blocks):
        nepers[block] = log(larger(distance_m[block], min(1.0, model.min_distance_m)))
    for n in range(count):
        decades[n] = max(links[_NEPERS, n], 0.0) * (1 / math.log(10))
    shadow = np.zeros(count)
    if model.shadowing_m:
        shadow = gauss_markov(shadow_keys, path_m / model.shadowing_m)
    ends_m = (np.full(count, sender.blocked_height_m), links[_HEIGHT])
    levels = log_levels(
        keys, state, normal, shadow, decades, *ends_m, model.truck_share, model.rice_db
    )
    least = math.log(model.min_distance_m)
    at_1m = np.log(model.gain_at_1m * sender.link_budget)
    for n in range(count):
        law = 1 if state[n] == NLOS else 0
        loss = model.exponent[law] * max(links[_NEPERS, n], least)
        links[_SNR, n], links[_RICE, n] = at_1m[law] - loss + levels[0, n], levels[1, n]
    for block in range(blocks):
        snr[block], rice_k[block] = exp(snr[block]), exp(rice_k[block])
    if model.rice_k >= 0:
        links[_RICE] = model.rice_k


@inner
def _plane_waves(
    direct: Complex, leaving: Complex, links: Real, wavelength_m: float, sender_heading: float
) -> None:
    """Arrays are half-wavelength lines across the vehicles."""
    fields, waves, (hearers, antennas) = as_lanes(links), scratch(2), direct.shape
    blocks, cos, sin = links.shape[1] // WIDTH, math.cos(sender_heading), math.sin(sender_heading)
    for block in range((hearers + WIDTH - 1) // WIDTH):
        own = fields + block
        distance_m, rice_k = own[_DISTANCE * blocks], own[_RICE * blocks]
        power = own[_SNR * blocks] * rice_k / (rice_k + 1)
        waves[0] = step = sqrt(power) * phasor(-distance_m / wavelength_m)
        count = min(WIDTH, hearers - block * WIDTH)
        # A node in the sender's very place is taken to be just east of it.
        east, north = own[_EAST * blocks] + 1e-150, own[_NORTH * blocks]
        per_m = 0.5 / larger(distance_m, 1e-150)
        if antennas > 1:
            facing = phasor(own[_TURNS * blocks])
            step = phasor(per_m * (east * imag(facing) - north * real(facing)))
        if len(leaving):
            waves[1] = phasor(per_m * (north * cos - east * sin))
            for lane in range(count):
                parts = as_numbers(waves + 1) + lane
                leaving[block * WIDTH + lane] = complex(parts[0], parts[WIDTH])
        for antenna in range(antennas):
            for lane in range(count):
                parts = as_numbers(waves) + lane
                direct[block * WIDTH + lane, antenna] = complex(parts[0], parts[WIDTH])
            waves[0] = waves[0] * step
