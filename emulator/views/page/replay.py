"""The data behind a page's replay, map and details."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from emulator.results.reading import Run
from emulator.results.tables import Cause
from emulator.views.orientation import Orientation
from emulator.views.page.packet_paths import STATUSES, packet_paths
from emulator.views.page.packing import Packer
from emulator.views.page.thinning import Selection
from emulator.views.palette import CAUSES, OUTAGE, slot_colours
from emulator.views.reasons import NO_MARGIN, REASONS, has_no_margin
from emulator.views.text import natural

_NAMES = ("node", "source", "tx", "rx", "interferer", "parent", "lost_tx", "lost_rx")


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
        **_whole("packet", "node", "parent", "status", "frame", "slot"),
        **{**_whole("cause", "lost_tx", "lost_rx"), "after_ms": 2},
    },
}


def replay_data(runs: Mapping[str, Run], kept: Selection) -> dict[str, Any]:
    tables = {label: _tables(run, kept) for label, run in runs.items()}
    every = [table for own in tables.values() for table in own.values()]
    found = {
        name for table in every for c in _NAMES if c in table for name in table[c].dropna().unique()
    }
    names = sorted(found, key=natural)
    words: dict[str, Sequence[str]] = {"cause": [c.value for c in Cause], "status": STATUSES}
    words |= dict.fromkeys(_NAMES, names)
    ground = Orientation.of(pd.concat(own["nodes"] for own in tables.values()))
    slots = pd.concat(own["frames"]["slots"] for own in tables.values()).max()

    packer, packed = Packer(), []
    for label, own in tables.items():
        own["nodes"] = ground.place(own["nodes"])
        columns = {name: packer.table(_coded(own[name], words), _SHOWN[name]) for name in _SHOWN}
        packed.append({"label": label, "tables": columns})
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
        "outageColour": OUTAGE,
        "ground": {"thin": ground.thin, "titles": ground.titles},
        "runs": packed,
        "blobs": packer.blobs,
    }


def _tables(run: Run, kept: Selection) -> dict[str, pd.DataFrame]:
    tables = {name: run.table(name, frame=kept.frames) for name in ("frames", "nodes", "links")}
    links = tables["links"]
    thresholds = tables["frames"].set_index("frame")["threshold_db"]
    links["no_margin"] = has_no_margin(links, links["frame"].map(thresholds))
    links["csi_age_ms"] = links["csi_age_s"] * 1e3
    links["snr_db"] = links["snr_db"].where(links["outage"])  # only a failure's sentence needs it
    return {**tables, "ways": packet_paths(run, kept.packets)}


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
