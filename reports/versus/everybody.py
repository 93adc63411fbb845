"""Every vehicle sends at once: contention, sensing and planning, on both radios."""

import json
import tempfile
import warnings
from typing import Any, NamedTuple

import emulator
from reports.temporary_run import temporary_run
from reports.versus.tuning import POWERS_DBM, SEEDS, TUNING_SEED, Axes, Keys, in_turn, remembering

Row = dict[str, Any]

SCENARIO, BASE, DENSE, SUMO = "sensor-sharing", "highway", "400 vehicles", "SUMO motorway"
CASES: dict[str, Keys] = {
    BASE: {},
    "100 vehicles": {"mobility.nodes": 100},
    DENSE: {"mobility.nodes": 400},
    "300 bytes": {"beacons.bytes": 300},
    "2,000 bytes": {"beacons.bytes": 2000},
    "1 antenna": {"radio.antennas": 1},
    "4 antennas": {"radio.antennas": 4},
    "town": {"mobility.model": "grid", "mobility.nodes": 200},
    SUMO: {},  # its files are made when the study runs
}
MEASURED: Keys = {"measures.warm_up_s": 2, "duration_s": 4}
BRIEF: Keys = {"measures.warm_up_s": 0.5, "duration_s": 1.5}
TARGET_PRR = 0.99


class Method(NamedTuple):
    keys: Keys
    start: Keys  # of the search for its best settings
    axes: Axes
    trial: Keys = BRIEF  # the length of that search's runs


_RATES: Axes = {"radio.rate_mbps": (3, 4.5, 6, 9, 12, 18, 24, 27)}
# The MCS follows: it is the lowest at which a packet takes as few subchannels as it can.
_SUBCHANNELS: Axes = {"sidelink.subchannel_prbs": (50, 25, 12, 10)}
_POWER: Axes = {"radio.max_power_dbm": POWERS_DBM}
_SIDELINK: Axes = {**_SUBCHANNELS, **_POWER, "sidelink.copies": (1, 2, 3)}
_AT_FULL_POWER = {"radio.max_power_dbm": 23}
_ON_THE_GRID = {"sidelink.subchannel_prbs": 25, "sidelink.copies": 1, **_AT_FULL_POWER}


def _with_802_11p(keys: Keys, rate_mbps: int) -> Method:
    return Method(keys, {"radio.rate_mbps": rate_mbps, **_AT_FULL_POWER}, {**_RATES, **_POWER})


def _contending(keys: Keys) -> Method:
    """Carrier sensing may go down to the noise."""
    start = {"radio.rate_mbps": 18, "access.busy_dbm": -95, **_AT_FULL_POWER}
    axes = {**_RATES, **_POWER, "access.busy_dbm": (-95, -85, -75)}
    return Method({"variant": "csma", **keys}, start, axes)


CSMA, PLANNED, MODE_2, MODE_1 = "802.11p", "planned slots", "mode 2", "mode 1"
WITH_802_11P: dict[str, Method] = {
    CSMA: _contending({}),
    "802.11p with DCC": _contending({"access.dcc": "adaptive"}),
    "random slots": _with_802_11p(
        {"variant": "neighbours", "neighbours.planner": "random", "csi.cost": "free"}, 12
    ),
    "slots by position": _with_802_11p({"variant": "by-position"}, 9),
    PLANNED: Method({"variant": "neighbours"}, {"radio.rate_mbps": 9}, _RATES),
}
WITH_NR: dict[str, Method] = {
    "random resources": Method(
        {"variant": "sidelink", "sidelink.selection": "random"}, _ON_THE_GRID, _SIDELINK
    ),
    MODE_2: Method(
        {"variant": "sidelink", "beacons.jitter_ms": 0},
        {**_ON_THE_GRID, "sidelink.rsrp_dbm": -110},
        {**_SIDELINK, "sidelink.rsrp_dbm": (-128, -119, -110, -101)},
        MEASURED,
    ),
    MODE_1: Method({"variant": "mode-1"}, {"sidelink.subchannel_prbs": 25}, _SUBCHANNELS),
}
METHODS = WITH_802_11P | WITH_NR

_LONGER: Keys = {"measures.warm_up_s": 12, "duration_s": 16}  # so that the first plan is outdated
_BOTH = (PLANNED, MODE_1)
# Each is one change to the base case, with the methods that it is made to.
CHANGES: dict[str, tuple[Keys, tuple[str, ...]]] = {
    "LPCSI": ({"csi.mode": "lpcsi"}, _BOTH),
    "GPCSI": ({"csi.mode": "gpcsi"}, _BOTH),
    "positions wrong by 10 m": ({"csi.position_error_m": 10}, _BOTH),
    "positions wrong by 50 m": ({"csi.position_error_m": 50}, _BOTH),
    "positions wrong by 100 m": ({"csi.position_error_m": 100}, _BOTH),
    "positions wrong by 500 m": ({"csi.position_error_m": 500}, _BOTH),
    "one sender decoded": (
        {"neighbours.decodes": "one", "sidelink.decodes": "one"},
        (*_BOTH, MODE_2),
    ),
    "no beams": ({"neighbours.beams": False}, _BOTH),
    "no power control": ({"neighbours.power_control": False}, _BOTH),
    "reports of gains": ({"csi.feedback": "gains"}, (PLANNED,)),
    "no in-band emission": ({"sidelink.emission": False}, (MODE_1,)),
    "a code 3 dB weaker": ({"sidelink.added_loss_db": 3}, (MODE_2, MODE_1)),
    "carrier sensing 10 dB below the noise": ({"access.busy_dbm": -105}, (CSMA,)),
    "longer runs": (_LONGER, (*_BOTH, MODE_2)),
    "longer, with reports every 8 s": ({"csi.period_ms": 8000, **_LONGER}, _BOTH),
    "longer, with reports 3 s late": ({"csi.delay_ms": 3000, **_LONGER}, _BOTH),
    "longer, with 9 reports in 10 lost": ({"csi.loss_probability": 0.9, **_LONGER}, _BOTH),
    "longer, with a keep probability of 0.8": (
        {"sidelink.keep_probability": 0.8, **_LONGER},
        (MODE_2,),
    ),
}


def play(keys: Keys) -> Row:
    with temporary_run(SCENARIO, keys) as run:
        summary = run.summary
    return {
        "seed": keys["seed"],
        "vehicles": summary["mean_nodes"],
        "missed": 1 - summary["beacon_prr"],
        "missed_alone": 1 - summary["beacon_prr_ceiling"],
        "age_ms": summary["beacon_age_mean_ms"],
        "pir_p95_ms": summary["beacon_pir_p95_ms"],
    }


def tuned(case: str, of_case: Keys, name: str) -> list[Row]:
    """With the settings that miss fewest on another seed."""
    method = METHODS[name]
    keys = of_case | method.keys
    merit = remembering(
        lambda own: -play(keys | own | method.trial | {"seed": TUNING_SEED})["missed"]
    )
    best = in_turn(method.start, method.axes, merit)
    names = {"case": case, "method": name, "settings": json.dumps(best)}
    return [names | play(keys | best | MEASURED | {"seed": seed}) for seed in SEEDS]


def changed(change: str, name: str, settings: Keys) -> list[Row]:
    keys = METHODS[name].keys | settings | MEASURED | CHANGES[change][0]
    return [{"change": change, "method": name, **play(keys | {"seed": seed})} for seed in SEEDS]


def _search(keys: Keys, vehicles: tuple[int, int], seeds: int, tolerance: float) -> Row:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", emulator.BeamcastWarning)
        found = emulator.capacity(
            emulator.load_scenario(SCENARIO, keys),
            folder,
            over={"mobility.nodes": vehicles},
            at_least=TARGET_PRR,
            tolerance=tolerance,
            seeds=seeds,
            jobs=1,
        )
        (low, high), first_prr = found.interval, found.sweep.summary["beacon_prr"].iloc[0]
        return {"vehicles": found.value, "low": low, "high": high, "first_prr": first_prr}


def capacity(name: str, when_loaded: Keys) -> list[Row]:
    """when_loaded: the settings of a planned method. Each of the others is tuned for its capacity.

    Those carry few vehicles, and get longer runs to make up for that.
    """
    method = METHODS[name]
    if name in (PLANNED, MODE_1, "slots by position"):
        keys, vehicles, best = method.keys | MEASURED, (100, 800), when_loaded
    else:
        keys = method.keys | MEASURED | {"duration_s": 8}
        vehicles, seeds = ((20, 320), 1) if name == MODE_2 else ((10, 160), 3)

        def merit(own: Keys) -> tuple[float, float]:
            row = _search(keys | own | {"seed": TUNING_SEED + 1 - seeds}, vehicles, seeds, 0.15)
            return row["vehicles"] or 0, row["first_prr"]

        start = method.start | ({"radio.rate_mbps": 12} if name in WITH_802_11P else {})
        best = in_turn(start, method.axes, remembering(merit))
    row = _search(keys | best | {"seed": SEEDS[0]}, vehicles, len(SEEDS), 0.07)
    return [{"method": name, "settings": json.dumps(best), "lowest": vehicles[0], **row}]
