"""The grid of slots and subchannels in the terminal, and the senders that keep meeting on it."""

from collections import defaultdict

import pandas as pd

from emulator.common.names import natural
from emulator.results.reading import Run
from emulator.storage.tables import Cause
from emulator.views.terminal import FAINT, HEADING, Line
from emulator.views.text import columns

MOST_IN_A_CELL = 4
WORST_PAIRS, LEAST_FRAMES = 5, 3
_MEETINGS = (Cause.COLLISION, Cause.WAS_SENDING)


def subchannel_names(sent: pd.DataFrame) -> "pd.Series[str]":
    """As "2", or "2-4" for a packet that takes several."""
    first, last = sent["subchannel"], sent["subchannel"] + sent["subchannels"] - 1
    return first.astype(str) + ("-" + last.astype(str)).where(last > first, "")


def grid_lines(label: str, run: Run, frame: int) -> list[Line]:
    """Nothing if there is only one subchannel, as the list of transmissions then says it all."""
    sent = run.table("transmissions", frame=frame)
    count = int((sent["subchannel"] + sent["subchannels"]).max()) if len(sent) else 0
    if count < 2:
        return []
    misses = run.table("misses", ["transmission", "cause"], frame=frame)
    tried = run.table("receptions", ["transmission", "cause"], frame=frame)
    collided = {
        n for own in (misses, tried) for n in own["transmission"][own["cause"].isin(_MEETINGS)]
    }
    cells: dict[int, list[list[str]]] = defaultdict(lambda: [[] for _ in range(count)])
    for row in sent.to_dict("records"):
        name = row["tx"] + ("*" if row["transmission"] in collided else "")
        for names in cells[row["slot"]][row["subchannel"] :][: row["subchannels"]]:
            names.append(name)
    rows = [[str(slot), *map(_cell, cells[slot])] for slot in sorted(cells)]
    return [
        Line(f"The grid of frame {frame}; {label}: {len(rows)} slots are in use", HEADING),
        Line(),
        *columns(["slot", *(f"subchannel {n}" for n in range(count))], rows),
        Line("* A listener lost it to a collision, or by sending in the same slot.", FAINT),
    ]


def _cell(names: list[str]) -> str:
    if len(names) > MOST_IN_A_CELL:
        return f"{len(names)} nodes" + ("*" if any(name.endswith("*") for name in names) else "")
    return " ".join(sorted(names, key=natural)) or "."


def repeated_collisions(label: str, misses: pd.DataFrame) -> tuple[list[Line], str]:
    """The pairs that cost each other most by sending together, in several frames."""
    other = misses["interferer"].where(misses["cause"] != Cause.WAS_SENDING, misses["rx"])
    misses = misses.assign(other=other)[other.notna()]
    is_first = misses["tx"] < misses["other"]
    pair = [
        misses["tx"].where(is_first, misses["other"]),
        misses["other"].where(is_first, misses["tx"]),
    ]
    groups = misses.groupby(pair)
    worst = groups.size()[groups["frame"].nunique() >= LEAST_FRAMES].nlargest(WORST_PAIRS)
    if worst.empty:
        return [], ""
    rows = []
    for names in worst.index:
        own = groups.get_group(names)
        frames = own["frame"]
        slots = ", ".join(map(str, own["slot"].value_counts().index[:3]))
        counts = (frames.nunique(), f"{frames.min()} to {frames.max()}", slots, len(own))
        rows.append([" and ".join(sorted(names, key=natural)), *map(str, counts)])
    heading = Line(f"Senders that collide again and again, in {label}", HEADING)
    table = columns(["senders", "frames", "from", "in slot", "beacons missed"], rows)
    return [heading, *table], f"--frame {groups.get_group(worst.index[0])['frame'].min()}"
