"""The data behind a page's replay, map and details."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from emulator.common.names import natural
from emulator.results.reading import Run
from emulator.storage.tables import Cause
from emulator.views.applications import collisions_by_frame
from emulator.views.fleet import fixed_nodes
from emulator.views.orientation import Orientation
from emulator.views.page.packet_paths import STATUSES, packet_paths
from emulator.views.page.packing import Packer
from emulator.views.page.thinning import Selection
from emulator.views.palette import CAUSES, HOPS, OUTAGE, slot_colours
from emulator.views.view import View, view_of

_NAMES = (
    *("node", "source", "tx", "rx", "interferer", "parent", "lost_tx", "lost_rx"),
    *("origin", "collider", "victim"),
)
_SUBCHANNELS = ("subchannel", "subchannels")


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
        **_whole("frame", "tx", "rx", "slot", "cause", "interferer", "packet", "why"),
        **dict.fromkeys(("planned_sinr_db", "sinr_db", "snr_db", "best_snr_db", "distance_m"), 1),
        **{"csi_age_ms": 3, "planned_power_mw": None, "power_mw": None},
    },
    "ways": {
        **_whole("packet", "node", "parent", "status", "frame", "slot", "origin", "bytes"),
        **{**_whole("cause", "lost_tx", "lost_rx", "hops"), "after_ms": 2, "at_ms": 3},
    },
    "air": {
        **_whole("frame", "node", "packet", "slot", *_SUBCHANNELS),
        "at_ms": 3,
        "airtime_ms": 3,
    },
    "misses": {
        **_whole("frame", "tx", "rx", "slot", "cause", "interferer", "distance_m"),
        **{"snr_db": 1, "sinr_db": 1},
    },
    "messages": _whole("frame", "packet"),
    "collisions": {**_whole("frame", "collider", "victim"), "time_s": 3, "x_m": 2, "y_m": 2},
}


def replay_data(runs: Mapping[str, Run], kept: Selection) -> dict[str, Any]:
    views = {label: view_of(run) for label, run in runs.items()}
    with_air = any(view.page_shows == "broadcasts" for view in views.values())
    tables = {label: _tables(view, kept.of_run(label), with_air) for label, view in views.items()}
    every = [table for own in tables.values() for table in own.values()]
    found = {
        name for table in every for c in _NAMES if c in table for name in table[c].dropna().unique()
    }
    names = sorted(found, key=natural)
    words: dict[str, Sequence[str]] = {"cause": [c.value for c in Cause], "status": STATUSES}
    sentences = sorted({text for own in tables.values() for text in own["links"]["why"].dropna()})
    words |= {"why": sentences, **dict.fromkeys(_NAMES, names)}
    orientation = Orientation.of(pd.concat(own["nodes"] for own in tables.values()))

    packer, packed = Packer(), []
    for label, own in tables.items():
        own["nodes"] = orientation.place(own["nodes"])
        own["collisions"] = orientation.place(own["collisions"])
        columns = {name: packer.table(_coded(own[name], words), _SHOWN[name]) for name in _SHOWN}
        view, matched = views[label], kept.matched.get(label)
        facts = {
            "method": view.method.name,
            "broadcasts": view.page_shows == "broadcasts",
            "logsMisses": "misses" in view.method.tables,
            "whyMissed": [*map(view.why_missed().get, Cause)],
            "fixed": [names.index(name) for name in fixed_nodes(view.run) if name in found],
            "periodMs": view.frame_ms,
            "slotColours": slot_colours(int(view.run.frames["slots"].max())),
            "matched": None if matched is None else matched.tolist(),
        }
        packed.append({"label": label, "tables": columns, **facts})
    return {
        "names": names,
        "causes": [{"name": c.replace("_", " "), "colour": CAUSES.get(c)} for c in Cause],
        "sentences": sentences,
        "hopColours": HOPS,
        "outageColour": OUTAGE,
        "ground": {"thin": orientation.thin, "titles": orientation.titles},
        "runs": packed,
        "blobs": packer.blobs,
    }


def _tables(view: View, kept: Selection, with_air: bool) -> dict[str, pd.DataFrame]:
    run, links = view.run, view.page_links(kept.frames)
    links["csi_age_ms"] = links["csi_age_s"] * 1e3
    links["snr_db"] = links["snr_db"].where(links["outage"])  # only a failure's sentence needs it
    messages = run.table("messages", ["packet", "origin", "bytes", "time_s"], packet=kept.packets)
    misses = view.page_misses(kept.frames)
    ways, by_packet = packet_paths(view, kept.packets), messages.set_index("packet")
    return {
        **{name: run.table(name, frame=kept.frames) for name in ("frames", "nodes")},
        "links": links,
        "ways": ways.assign(**{c: ways["packet"].map(by_packet[c]) for c in ("origin", "bytes")}),
        "air": _on_the_air(view, kept) if with_air else pd.DataFrame(columns=[*_SHOWN["air"]]),
        "misses": pd.DataFrame(columns=[*_SHOWN["misses"]]) if misses is None else misses,
        "messages": messages.assign(frame=_first_frames(run, ways, messages)).sort_values("frame"),
        "collisions": collisions_by_frame(run),
    }


def _first_frames(run: Run, ways: pd.DataFrame, messages: pd.DataFrame) -> "pd.Series[Any]":
    """In which each message is first received or lost or, failing that, was sent."""
    sent_in = (run.frames["time_s"].searchsorted(messages["time_s"], "right") - 1).clip(min=0)
    first = ways["frame"].astype(float).groupby(ways["packet"]).min()
    return messages["packet"].map(first).astype(float).fillna(pd.Series(sent_in, messages.index))


def _on_the_air(view: View, kept: Selection) -> pd.DataFrame:
    every = view.accounts.transmissions("slot", *_SUBCHANNELS)
    parts = [part[part["frame"].isin(kept.frames)] for part in every]
    sent = pd.concat(parts, ignore_index=True).sort_values("frame", kind="stable")
    at_ms = (sent["time_s"] - sent["frame"].map(view.run.frames["time_s"])) * 1e3
    return sent.assign(node=sent["tx"], at_ms=at_ms).reindex(columns=[*_SHOWN["air"]])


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
