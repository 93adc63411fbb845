"""Every pair of values of these dimensions is played together once, in a tiny run.

A new value joins with one line in its table.
"""

import json
import re
import shutil
from collections import defaultdict
from itertools import combinations, product
from pathlib import Path

import pandas as pd
import pytest

import emulator
from emulator.views.summary import runs_of
from tests.helpers import CASES, fcd, needs_libsumo

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::emulator.BeamcastWarning")]

APPLICATION = """
class Talker:
    def __init__(self, node, **address):
        self.node, self.address = node, address
        node.after(node.random.uniform(0, 0.3), self.talk)

    def talk(self):
        self.node.send(b"hello", **self.address)
        self.node.after(0.4, self.talk)

    def on_message(self, message):
        self.node.log(origin=message.origin)
"""
COMMON = {
    "name": "net",
    "radio.antennas": 2,
    "radio.coding": "802.11p",
    "frame.duration_ms": 4,
    "frame.period_ms": 100,
    "network.range_m": 150,
}
DIMENSIONS = {
    "mobility": {
        "built-in": {"mobility.nodes": 5, "mobility.length_m": 250},
        "trace": {"mobility.file": "trace.xml"},
        "source-leaves": {"mobility.file": "trace.xml", "network.source": "2"},
        "sumo": {"mobility.file": "cars.sumocfg"},
        "live": {"mobility.file": "cars.sumocfg", "mobility.live": True},
        "live-source-leaves": {
            "mobility.file": "cars.sumocfg",
            "mobility.live": True,
            "network.source": "2",
        },
    },
    "method": {
        "tree": {},
        "relay": {"scheduler.algorithm": "relay"},
        "csma": {"access.method": "csma"},
        "csma-dcc": {"access.method": "csma", "access.dcc": "adaptive"},
        "neighbours": {"scheduler.algorithm": "neighbours"},
        "paid-neighbours": {
            "scheduler.algorithm": "neighbours",
            "neighbours.subchannels": 2,
            "radio.rate_mbps": "auto",
            "csi.cost": "airtime",
        },
        "sidelink": {"access.method": "sidelink", "radio.coding": "nr"},
        "sidelink-copies": {
            "access.method": "sidelink",
            "radio.coding": "nr",
            "sidelink.selection": "lte",
            "sidelink.copies": 2,
            "sidelink.subcarrier_khz": 30,
        },
        "mode-1": {
            "scheduler.algorithm": "neighbours",
            "radio.coding": "nr",
            "csi.cost": "airtime",
        },
        "on-demand": {"frame.when": "on-demand"},
        "paid": {"csi.cost": "airtime", "csi.feedback": "gains"},
        "paid-relay": {
            "scheduler.algorithm": "relay",
            "frame.when": "on-demand",
            "csi.cost": "airtime",
        },
    },
    "traffic": {
        "stream": {},
        "beacons": {"beacons.rate_hz": 10},
        "application": {"application.class": "talker:Talker"},
        "recording": {"application.recording": "recording.csv"},
        "only-messages": {"application.class": "talker:Talker", "stream.load": 0},
        "cams": {"beacons.rule": "cam", "application.class": "talker:Talker"},
        "group": {"application.class": "talker:Talker", "application.options.to": ["0", "1", "4"]},
        "radius": {
            "application.class": "talker:Talker",
            "application.options.within_m": 100,
            "application.options.max_hops": 1,
        },
        "area": {
            "application.class": "talker:Talker",
            "application.options.area": [[-50, -30], [110, -30], [110, 30], [-50, 30]],
        },
    },
    "fleet": {
        "alike": {},
        "equipped": {"mobility.equipped": 0.85},
        "roadside": {
            "types.rsu.file": "rsus.csv",
            "types.rsu.antennas": 3,
            "types.rsu.height_m": 5,
            "network.source": "rsu0",
        },
        "unlike": {
            "types.cheap.share": 0.5,
            "types.cheap.antennas": 1,
            "types.cheap.max_power_dbm": 15,
        },
    },
    "counted": {"all": {}, "middle": {"measures.warm_up_s": 0.2, "measures.margin_m": 5}},
    "length": {"frames": {"frames": 12}, "seconds": {"duration_s": 1.2}},
    "size": {"rate": {"stream.rate_bps_hz": 0.02}, "bytes": {"stream.message_bytes": 100}},
    "pace": {"load": {"stream.load": 0.5}, "period": {"stream.period_ms": 200}},
    # Each is a list of command lines. The first that plays something stores it in `out`.
    "command": {
        "run": ["run net.toml -o out"],
        "compare": ["compare net.toml -o out --jobs 1"],
        "sweep": ["sweep net.toml -o out --seeds 2 --jobs 1", "report out"],
        "repeat": ["run net.toml -o first", "MOVE", "run moved/run.json -o out"],
        "inspect": [
            "inspect out",
            *(f"inspect out --{o}" for o in ("frame 1", "packet 0", "events", "measures")),
        ],
        "report": ["report out"],
        "csv": ["export out -o tables --format csv"],
        "perfetto": ["export out -o trace.json"],
        "pcap": ["export out -o capture.pcap"],
        "figure": [
            "export out -o usual.png",
            *(f"export out -o {n}.svg --figure {n}" for n in ("network", "latency", "beacons")),
        ],
    },
}
# What a refusal may say, and the cases in which it may.
REFUSALS = {
    "these results have no beacons": lambda case: (
        not re.search("csma|neighbours|sidelink|mode-1", case["method"])
        or case["traffic"] not in ("beacons", "cams")
    ),
}


def covering_array():
    """Greedily: a case starts from a pair that none has yet, and adds the values that give most."""
    values = [[(name, value) for value in own] for name, own in DIMENSIONS.items()]
    pairs = [pair for two in combinations(values, 2) for pair in product(*two)]
    missing, cases = dict.fromkeys(map(frozenset, pairs)), []
    while missing:
        case = dict(next(iter(missing)))
        for own in (own for own in values if own[0][0] not in case):
            gains = [sum(frozenset((new, old)) in missing for old in case.items()) for new in own]
            best = [new for new, gain in zip(own, gains, strict=True) if gain == max(gains)]
            case.update([best[len(cases) % len(best)]])
        cases.append({name: case[name] for name in DIMENSIONS})
        for pair in combinations(case.items(), 2):
            missing.pop(frozenset(pair), None)
    return cases


def parameters(case):
    marks = [needs_libsumo] if "sumocfg" in str(DIMENSIONS["mobility"][case["mobility"]]) else []
    return pytest.param(case, id="/".join(case.values()), marks=marks)


@pytest.fixture
def project(case, write):
    """Nodes come and go in every kind of movement that can have that."""
    keys = dict(COMMON)
    for name in ("pace", "size", "length", "counted", "mobility", "fleet", "method", "traffic"):
        keys |= DIMENSIONS[name][case[name]]
    if keys.get("stream.load") == 0:
        keys.pop("stream.period_ms", None)
    stays = {"0": (0, 20), "1": (0, 20), "2": (0, 6), "3": (4, 20), "4": (0, 20)}
    steps = {
        step / 10: {n: (40 * int(n) + step, 0) for n, (a, b) in stays.items() if a <= step <= b}
        for step in range(21)
    }
    cars = "".join(
        f'<vehicle id="{name}" depart="{depart}" departPos="{start}" departSpeed="15" '
        f'arrivalPos="{end}"><route edges="in"/></vehicle>'
        for name, depart, start, end in [
            *[("0", 0, 0, 250), ("1", 0, 40, 250), ("2", 0, 80, 89), ("4", 0, 160, 250)],
            ("3", 0.4, 120, 250),
        ]
    )
    options = '<net-file value="road.net.xml"/><route-files value="cars.rou.xml"/>'
    files = {
        "net.toml": "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items()),
        "rsus.csv": "x,y\n60,12\n",
        "talker.py": APPLICATION,
        "recording.csv": "time_s,node,payload_hex\n0.05,0,68\n0.05,1,69\n0.55,2,6a\n0.9,3,6b\n",
        "trace.xml": fcd(steps),
        "cars.rou.xml": f"<routes>{cars}</routes>",
        "cars.sumocfg": f'<configuration>{options}<step-length value="0.1"/></configuration>',
        "road.net.xml": (CASES / "live/road.net.xml").read_text(),
    }
    return [write(name, content) for name, content in files.items()]


@pytest.mark.parametrize("case", [*map(parameters, covering_array())])
def test_features_work_together(case, project, cli):
    lines = DIMENSIONS["command"][case["command"]]
    if not any(line.endswith("-o out") or "-o out " in line for line in lines):
        lines = ["run net.toml -o out", *lines]
    printed = ""
    for line in lines:
        if line == "MOVE":
            shutil.move("first", "moved")
            for file in project:
                file.unlink()
            continue
        done = cli(*line.split())
        is_excused = any(words in done.err and may(case) for words, may in REFUSALS.items())
        assert done.code == (2 if is_excused else 0), f"{line}\n{done.err}"
        printed = done.out if "-o out" in line else printed

    results = emulator.open_results("out")
    if isinstance(results, emulator.Sweep):
        rows = results.results
        assert rows["offered"].eq(rows["delivered"] + rows["lost"] + rows["in_flight"]).all()
        assert f"{rows['delivery_ratio'].mean():.3f}" in printed
        return
    for run in runs_of(results).values():
        check_deliveries(run)
        check_half_duplex(run)
    check_printed(runs_of(results), cli("inspect", results.path).out)
    if case["command"] == "repeat":
        assert results.deliveries.equals(emulator.open_results("moved").deliveries)


def check_deliveries(run):
    rows, summary, events = run.deliveries, run.summary, run.events
    assert rows["status"].eq("delivered").any()
    assert not rows.duplicated(["packet", "node"]).any()
    assert set(rows["packet"]) == set(events.loc[events["kind"] == "packet_created", "packet"])
    for status in ("delivered", "lost", "in_flight"):
        assert summary[status] == rows["status"][rows["counted"]].eq(status).sum()
    assert summary["offered"] == rows["counted"].sum()
    assert rows["received_s"].notna().equals(rows["status"] == "delivered")
    assert rows["cause"].notna().equals(rows["status"] == "lost")

    received = events[events["kind"] == "receive"].dropna(subset="packet")
    got = rows.dropna(subset="received_s").merge(received, on=["packet", "node"], how="left")
    assert got["received_s"].eq(got["time_s"]).all()
    sent_s = events[events["kind"] == "transmit"].groupby(["packet", "node"])["time_s"].min()
    sent_s = sent_s.reindex(pd.MultiIndex.from_frame(got[["packet", "peer"]])).to_numpy()
    assert ((got["created_s"] <= sent_s) & (sent_s < got["received_s"])).all()
    if "origin" in run.application:
        of_messages = got["packet"].isin(run.table("messages")["packet"])
        assert len(run.application) == of_messages.sum()


def check_half_duplex(run):
    links = run.links[run.links["power_mw"] > 0]
    heard = links[~links["outage"]]
    assert heard.merge(
        links, left_on=["frame", "slot", "rx"], right_on=["frame", "slot", "tx"]
    ).empty
    sent = run.transmissions.assign(end_s=lambda rows: rows["time_s"] + rows["duration_s"])
    heard = run.receptions.query("decoded").merge(sent, on="transmission")
    both = heard.merge(sent, left_on="rx", right_on="tx", suffixes=("", "_own"))
    overlap_s = both[["end_s", "end_s_own"]].min(axis=1) - both[["time_s", "time_s_own"]].max(
        axis=1
    )
    assert (overlap_s <= 4e-6).all()  # in which a receiver has not yet locked on


PRINTED = {
    "connectivity": "connectivity",
    "all reached": "all_reached",
    "delivery ratio": "delivery_ratio",
    "mean latency, ms": "latency_mean_ms",
    "transmissions per packet": "transmissions_per_packet",
    "channel busy ratio (CBR)": "busy_ratio",
    "frames counted": "frames_counted",
    "collisions, pairs": "collisions",
}


def check_printed(runs, printed):
    stored = [json.loads(Path(run.path, "summary.json").read_text()) for run in runs.values()]
    rows = defaultdict(list)  # `inspect` lists every measure in blocks of three runs
    for block in printed.split("\n\n"):
        header, *lines = (re.split(r"\s{2,}", line.strip()) for line in block.split("\n"))
        if header[0] == "every measure":
            found = {title: [cell.split()[0] for cell in cells] for title, *cells in lines}
            for title in PRINTED:
                rows[title] += found.get(title, ["-"] * (len(header) - 1))
    assert "delivery ratio" in rows
    for title in rows.keys() & PRINTED.keys():
        for cell, summary in zip(rows[title], stored, strict=True):
            value = summary[PRINTED[title]]
            assert (
                float(cell) == pytest.approx(value, rel=5e-3, abs=6e-4)
                if cell != "-"
                else not value
            )
