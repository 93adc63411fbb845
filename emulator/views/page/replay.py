"""The data behind a page's replay, map and details."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from emulator.results.per_packet import data_ms, is_on_demand, slot_airtime_ms
from emulator.results.reading import Run
from emulator.results.tables import Cause
from emulator.views.applications import collisions_by_frame
from emulator.views.orientation import Orientation
from emulator.views.page.packet_paths import STATUSES, packet_paths
from emulator.views.page.packing import Packer
from emulator.views.page.thinning import Selection
from emulator.views.palette import CAUSES, HOPS, OUTAGE, slot_colours
from emulator.views.reasons import NO_MARGIN, REASONS, has_no_margin, reasons_for_missing
from emulator.views.text import natural

_NAMES = (
    *("node", "source", "tx", "rx", "interferer", "parent", "lost_tx", "lost_rx"),
    *("origin", "collider", "victim"),
)


def _whole(*names: str) -> dict[str, int | None]:
    return dict.fromkeys(names, 0)


# The columns that the scripts use, and the decimals that they show.
_SHOWN: dict[str, dict[str, int | None]] = {
    "frames": {
        **_whole("frame", "source", "slots", "outages", "unreached", "connected"),
        **{"time_s": 6, "threshold_db": 1},
    },
    "nodes": {**_whole("frame", "node"), "x_m": 2, "y_m": 2},
    "links": {
        **_whole("frame", "tx", "rx", "slot", "cause", "interferer", "packet", "no_margin"),
        **dict.fromkeys(("planned_sinr_db", "sinr_db", "snr_db", "best_snr_db", "distance_m"), 1),
        **{"csi_age_ms": 3, "planned_power_mw": None, "power_mw": None},
    },
    "ways": {
        **_whole("packet", "node", "parent", "status", "frame", "slot", "origin", "bytes"),
        **{**_whole("cause", "lost_tx", "lost_rx", "hops"), "after_ms": 2, "at_ms": 3},
    },
    "air": {**_whole("frame", "node", "packet"), "at_ms": 3, "airtime_ms": 3},
    "collisions": {**_whole("frame", "collider", "victim"), "time_s": 3, "x_m": 2, "y_m": 2},
}


def replay_data(runs: Mapping[str, Run], kept: Selection) -> dict[str, Any]:
    with_air = any("transmissions" in run.tables for run in runs.values())
    tables = {label: _tables(run, kept.of_run(label), with_air) for label, run in runs.items()}
    every = [table for own in tables.values() for table in own.values()]
    found = {
        name for table in every for c in _NAMES if c in table for name in table[c].dropna().unique()
    }
    names = sorted(found, key=natural)
    words: dict[str, Sequence[str]] = {"cause": [c.value for c in Cause], "status": STATUSES}
    words |= dict.fromkeys(_NAMES, names)
    orientation = Orientation.of(pd.concat(own["nodes"] for own in tables.values()))
    slots = pd.concat(own["frames"]["slots"] for own in tables.values()).max()

    packer, packed = Packer(), []
    for label, own in tables.items():
        own["nodes"] = orientation.place(own["nodes"])
        own["collisions"] = orientation.place(own["collisions"])
        columns = {name: packer.table(_coded(own[name], words), _SHOWN[name]) for name in _SHOWN}
        run, matched = runs[label], kept.matched.get(label)
        facts = {
            "broadcasts": "transmissions" in run.tables,
            "contends": "stations" in run.tables,
            "whyMissed": [*map(reasons_for_missing(run).get, Cause)],
            "periodMs": data_ms(run.info)
            if is_on_demand(run.info)
            else run.info["scenario"]["frame"]["period_ms"],
            "matched": None if matched is None else matched.tolist(),
        }
        packed.append({"label": label, "tables": columns, **facts})
    return {
        "names": names,
        "causes": [
            {
                "name": cause.replace("_", " "),
                "colour": CAUSES.get(cause),
                "why": REASONS.get(cause),
            }
            for cause in Cause
        ],
        "noMargin": NO_MARGIN,
        "slotColours": slot_colours(int(slots)),
        "hopColours": HOPS,
        "outageColour": OUTAGE,
        "ground": {"thin": orientation.thin, "titles": orientation.titles},
        "runs": packed,
        "blobs": packer.blobs,
    }


def _tables(run: Run, kept: Selection, with_air: bool) -> dict[str, pd.DataFrame]:
    tables = {name: run.table(name, frame=kept.frames) for name in ("frames", "nodes", "links")}
    links = tables["links"]
    thresholds = tables["frames"].set_index("frame")["threshold_db"]
    links["no_margin"] = has_no_margin(links, links["frame"].map(thresholds))
    links["csi_age_ms"] = links["csi_age_s"] * 1e3
    links["snr_db"] = links["snr_db"].where(links["outage"])  # only a failure's sentence needs it
    air = _on_the_air(run, kept, tables["frames"], links)
    messages = run.table("messages", ["packet", "origin", "bytes"], packet=kept.packets)
    ways, by_packet = packet_paths(run, kept.packets), messages.set_index("packet")
    return {
        **tables,
        "ways": ways.assign(
            **{name: ways["packet"].map(by_packet[name]) for name in ("origin", "bytes")}
        ),
        "air": air if with_air else air[:0],
        "collisions": collisions_by_frame(run),
    }


def _on_the_air(
    run: Run, kept: Selection, frames: pd.DataFrame, links: pd.DataFrame
) -> pd.DataFrame:
    by_frame = frames.set_index("frame")
    if "transmissions" in run.tables:
        sent = run.table("transmissions", frame=kept.frames)
        at_ms = (sent["time_s"] - sent["frame"].map(by_frame["time_s"])) * 1e3
        return sent.assign(node=sent["tx"], at_ms=at_ms, airtime_ms=sent["duration_s"] * 1e3)
    sent = links[links["power_mw"] > 0]
    slots = sent["frame"].map(by_frame["slots"]).to_numpy(float)
    at_ms = sent["slot"] * data_ms(run.info) / slots
    return sent.assign(node=sent["tx"], at_ms=at_ms, airtime_ms=slot_airtime_ms(run.info, slots))


def _coded(table: pd.DataFrame, words: Mapping[str, Sequence[str]]) -> pd.DataFrame:
    """With each word replaced by its place in its list."""
    codes = {
        c: pd.Index(known).get_indexer(pd.Index(table[c]))
        for c, known in words.items()
        if c in table
    }
    return table.assign(
        **{c: pd.Series(code, table.index).where(code >= 0) for c, code in codes.items()}
    )
