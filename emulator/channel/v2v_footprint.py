"""`footprint_of` for the V2V models, in one compiled call.

Moving nodes need a new footprint for every frame that is sent, and the many small NumPy calls of
the plain form would take half of a run's time. A test holds the two together.
"""

import math
from collections.abc import Sized
from typing import Any

import numpy as np

from emulator.channel.conditions import NLOS
from emulator.channel.footprint import BIN_M, BINS, EDGE_SLACK, Footprint
from emulator.channel.kernels import gauss_markov
from emulator.channel.propagation import combine_parts
from emulator.channel.truth import TrueChannel
from emulator.channel.v2v import V2vSurroundings, link_states, log_levels
from emulator.common.arrays import Bools, Ints, Real
from emulator.compiled.jit import inlined, kernel, size_token

# A node at the start of the stretch that it is on
_NODE = np.dtype(
    [
        *((name, "i8") for name in ("node", "start_ns")),
        *((name, "f8") for name in ("x", "y", "vx", "vy", "glide_x", "glide_y")),
        *((name, "f8") for name in ("heading", "turn_rate", "odometer", "speed")),
        *((name, "u8") for name in ("state_key", "shadow_key", "tx_key", "rx_key")),
        ("tall", "?"),
    ],
    align=True,
)
_MODEL = np.dtype(
    [
        *((name, "f8") for name in ("stretch_m", "shadowing_m", "truck_share", "rice_k")),
        *((name, "f8") for name in ("min_distance_m", "wavelength_m", "weakest_snr")),
        *((name, "f8", 2) for name in ("exponent", "snr_at_1m")),  # in sight; behind a building
        ("is_urban", "?"),
    ],
    align=True,
)
_NOTHING_HIDDEN = np.zeros(0, bool)


class V2vFootprints:
    def __init__(self, true: TrueChannel, v2v: V2vSurroundings, weakest_snr: float) -> None:
        self._true, self._v2v, self._size = true, v2v, size_token(true.propagation.antennas)
        propagation, settings = true.propagation, v2v.settings
        laws = (propagation.path_loss, propagation.nlos_path_loss)
        self._model = _table(
            _MODEL,
            1,
            stretch_m=settings.stretch_m,
            shadowing_m=v2v.road.shadowing_distance_m * settings.shadowing,
            truck_share=settings.truck_share,
            rice_k=-1 if settings.rice_k is None else settings.rice_k,
            min_distance_m=propagation.min_distance_m,
            wavelength_m=propagation.wavelength_m,
            weakest_snr=weakest_snr,
            exponent=[law.exponent for law in laws],
            snr_at_1m=[law.gain_at_1m * propagation.link_budget for law in laws],
            is_urban=v2v.road.is_urban,
        )
        self._present: Ints | None = None
        self._stretch_ends_ns = 0

    def of(self, sender: int, time_ns: int, present: Ints) -> Footprint:
        """Time must not go back. `present` is taken to be unchanged if it is the same array."""
        if present is not self._present or time_ns >= self._stretch_ends_ns:
            self._take_stretch(present, time_ns)
        hidden = _NOTHING_HIDDEN
        if buildings := self._v2v.buildings:
            xy = self._stretch.at(time_ns).xy
            others = xy[present != sender]
            hidden = buildings.hide(xy[present == sender].repeat(len(others), axis=0), others)
        *found, tx_m, rx_m, scattered, direct = _footprint(
            self._nodes, self._model, self._v2v.rice_db, sender, time_ns, hidden, self._size
        )
        return Footprint._make((*found, (tx_m, rx_m), scattered, direct))

    def _take_stretch(self, present: Ints, time_ns: int) -> None:
        true, v2v = self._true, self._v2v
        self._present, self._stretch = present, (stretch := true.tracks.stretch(present, time_ns))
        self._stretch_ends_ns, start = int(stretch.end_ns.min()), stretch.start
        glide = 0 * start.xy if stretch.glide is None else stretch.glide
        self._nodes = _table(
            _NODE,
            len(present),
            node=present,
            start_ns=stretch.start_ns,
            **dict(zip(("x", "y"), start.xy.T, strict=True)),
            **dict(zip(("vx", "vy"), start.velocity.T, strict=True)),
            **dict(zip(("glide_x", "glide_y"), glide.T, strict=True)),
            heading=start.heading,
            turn_rate=start.turn_rate,
            odometer=start.odometer,
            speed=stretch.speed,
            state_key=v2v.keys[present],
            shadow_key=v2v.shadow_keys[present],
            tx_key=true.tx_keys[present],
            rx_key=true.rx_keys[present],
            tall=v2v.tall[present],
        )


def _table(kind: np.dtype[Any], rows: int, **columns: Any) -> Any:
    table = np.zeros(rows, kind)
    for name, values in columns.items():
        table[name] = values
    return table


@inlined
def _normal_quantile(share: float) -> float:
    """To 1e-9: Abramowitz and Stegun's 26.2.23, and one step of Halley's method."""
    if share == 0.5:
        return 0.0
    tail = min(share, 1 - share)
    t = math.sqrt(-2 * math.log(tail))
    x = (2.515517 + t * (0.802853 + t * 0.010328)) / (
        1 + t * (1.432788 + t * (0.189269 + t * 0.001308))
    ) - t
    step = (math.erfc(-x / math.sqrt(2)) / 2 - tail) * math.sqrt(2 * math.pi) * math.exp(x * x / 2)
    x -= step / (1 + x * step / 2)
    return x if share < 0.5 else -x


@kernel
def _poses(nodes: Any, time_ns: int) -> tuple[Real, Real, Real]:
    """Positions, headings and odometers."""
    xy, heading, odometer = np.empty((len(nodes), 2)), np.empty(len(nodes)), np.empty(len(nodes))
    for row in range(len(nodes)):
        node = nodes[row]
        seconds = (time_ns - node.start_ns) / 1e9
        xy[row, 0] = node.x + node.vx * seconds + node.glide_x * max(seconds, 0.0)
        xy[row, 1] = node.y + node.vy * seconds + node.glide_y * max(seconds, 0.0)
        heading[row] = node.heading + node.turn_rate * seconds
        odometer[row] = node.odometer + node.speed * seconds
    return xy, heading, odometer


@kernel
def _conditions(
    nodes: Any, model: Any, rice_db: Real, own: int, distance_m: Real, path_m: Real, hidden: Bools
) -> tuple[Real, Real]:
    """The mean SNR and the Rice factor from row `own` to each other row."""
    count, sender = len(distance_m), nodes[own]
    keys, shadow_keys = np.empty(count, np.uint64), np.empty(count, np.uint64)
    tall, decades = np.empty(count, np.bool_), np.empty(count)
    for pair in range(count):
        node = nodes[pair + (pair >= own)]
        keys[pair], tall[pair] = sender.state_key ^ node.state_key, node.tall
        shadow_keys[pair] = sender.shadow_key ^ node.shadow_key
        decades[pair] = math.log10(max(distance_m[pair], 1.0))
    state, normal = link_states(keys, distance_m, path_m, model.stretch_m, model.is_urban)
    for pair in range(count):
        if len(hidden) and hidden[pair]:
            state[pair] = NLOS
        for which in range(2):
            normal[which, pair] = _normal_quantile(normal[which, pair])
    shadow = np.zeros(count)
    if model.shadowing_m:
        shadow = gauss_markov(shadow_keys, path_m / model.shadowing_m)
    ends = (np.full(count, sender.tall), tall)
    levels = log_levels(keys, state, normal, shadow, decades, *ends, model.truck_share, rice_db)
    snr, rice_k = levels[0], levels[1]
    for pair in range(count):
        law = int(state[pair] == NLOS)
        nepers = math.log(max(distance_m[pair], model.min_distance_m))
        snr[pair] = model.snr_at_1m[law] * math.exp(snr[pair] - model.exponent[law] * nepers)
        rice_k[pair] = math.exp(rice_k[pair]) if model.rice_k < 0 else model.rice_k
    return snr, rice_k


@kernel
def _footprint(
    nodes: Any, models: Any, rice_db: Real, sender: int, time_ns: int, hidden: Bools, size: Sized
) -> tuple[Any, ...]:
    """The fields of a Footprint, with the two odometers apart."""
    model, count, antennas, own = models[0], len(nodes) - 1, len(size), 0
    while own < count and nodes[own].node != sender:
        own += 1
    xy, heading, odometer = _poses(nodes, time_ns)
    distance_m, path_m = np.empty(count), np.empty(count)
    for pair in range(count):
        row = pair + (pair >= own)
        distance_m[pair] = math.hypot(xy[row, 0] - xy[own, 0], xy[row, 1] - xy[own, 1])
        path_m[pair] = odometer[own] + odometer[row]
    snr, rice_k = _conditions(nodes, model, rice_db, own, distance_m, path_m, hidden)

    # Those who hear it are moved to the front.
    rx = np.empty(count, np.int64)
    hearers = np.empty(count, np.int64)
    bins = np.empty(count, np.int64)
    keys, heard = np.empty(count, np.uint64), 0
    scattered, power, odometers_m = np.empty(count), np.empty(count), np.empty(count)
    for pair in range(count):
        row = pair + (pair >= own)
        bins[heard] = int(min(distance_m[pair] / BIN_M + EDGE_SLACK, BINS))
        if bins[heard] < BINS or snr[pair] >= model.weakest_snr:
            rx[heard], hearers[heard], distance_m[heard] = row, nodes[row].node, distance_m[pair]
            keys[heard], odometers_m[heard] = nodes[own].tx_key ^ nodes[row].rx_key, odometer[row]
            diffuse = snr[pair] / (rice_k[pair] + 1)
            scattered[heard], power[heard] = math.sqrt(diffuse), diffuse * rice_k[pair]
            heard += 1
    waves = np.zeros((heard, antennas * antennas), np.complex128)
    geometry = (xy, heading, np.full(heard, own), rx, distance_m, model.wavelength_m)
    combine_parts(waves, waves, power, power, *geometry, size)
    direct = np.empty((heard, antennas), np.complex128)
    for pair in range(heard):
        for antenna in range(antennas):
            direct[pair, antenna] = waves[pair, antenna * antennas]
    slow = (np.full(heard, odometer[own]), odometers_m[:heard], scattered[:heard], direct)
    return (hearers[:heard], distance_m[:heard], bins[:heard], keys[:heard], *slow)
