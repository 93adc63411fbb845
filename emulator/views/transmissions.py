"""What was broadcast in one frame, or from one node to another, and who decoded it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pandas as pd

from emulator.common.names import natural
from emulator.measures.packets import is_missed
from emulator.results.reading import Run
from emulator.views.terminal import FAINT, HEADING, Line
from emulator.views.text import columns, link_name, number, number_list, seconds

if TYPE_CHECKING:
    from emulator.views.view import View


def frame_transmissions(label: str, view: "View", frame: int) -> Iterator[Line]:
    run = view.run
    header = run.table("frames", frame=frame)
    if header.empty:
        return
    start_s, sent = header["time_s"].iloc[0], run.table("transmissions", frame=frame)
    title = f"Frame {frame} at {seconds(start_s)}, {header['nodes'].iloc[0]} nodes"
    plural = "" if len(sent) == 1 else "s"
    counts = f"{len(sent)} transmission{plural}, {view.verdict(header.iloc[0])}".removesuffix(", ")
    yield Line(f"{title}; {label}: {counts}", HEADING)
    if sent.empty:
        return
    tried = run.table("receptions", transmission=sent["transmission"].tolist())
    fates = {number: _fates(rows) for number, rows in tried.groupby("transmission")}
    origins = _origins(run, sent)
    cells = {
        "at ms": [f"{(time_s - start_s) * 1e3:.3f}" for time_s in sent["time_s"]],
        "for ms": [f"{duration_s * 1e3:.3f}" for duration_s in sent["duration_s"]],
        "from": sent["tx"].tolist(),
        "carries": [_load(packet, origins) for packet in sent["packet"]],
        **view.about_transmissions(sent),
    }
    if fates:
        cells["receivers"] = [fates.get(number, "-") for number in sent["transmission"]]
    yield Line()
    yield from columns(list(cells), list(zip(*cells.values(), strict=True)))
    if sent["packet"].isna().any() and not view.keys["output"]["beacon_receptions"]:
        yield Line("Beacons are only counted. output.beacon_receptions logs who got each.", FAINT)


def link_receptions(
    label: str, run: Run, tx: str, rx: str, frame: int | None = None
) -> Iterator[Line]:
    only = {} if frame is None else {"frame": frame}
    sent = run.table("transmissions", None, tx=tx, **only)
    tried = sent.merge(run.table("receptions", rx=rx).drop(columns="frame"), on="transmission")
    origins = _origins(run, sent)
    counts = f"decoded {tried['decoded'].sum()} of the {len(tried)} frames that it tried"
    yield Line(f"Link {link_name(tx, rx)}; {label}: {rx} {counts}", HEADING)
    rows = [
        [
            str(row["frame"]),
            f"{row['time_s']:.6f}",
            _load(row["packet"], origins),
            number(row["sinr_db"], ".1f"),
            "ok" if row["decoded"] else row["cause"],
        ]
        for row in tried.to_dict("records")
    ]
    if rows:
        yield Line()
        header = ["frame", "time s", "carries", "SINR dB", "result"]
        yield from columns(header, rows, (~tried["decoded"]).tolist())


def missed_packets(label: str, view: "View") -> tuple[list[Line], str]:
    lost = view.run.table("deliveries", ["packet", "status", "cause", "lost_tx"], status="lost")
    lost = lost[is_missed(lost)]
    packets = lost["packet"].unique().tolist()
    uncounted = ", counted or not" if view.accounts.leaves_out else ""
    heading = Line(f"Packets that some node missed, in {label}: {len(packets)}{uncounted}", HEADING)
    if not packets:
        return [heading], ""
    causes = ", ".join(f"{cause} {n}" for cause, n in lost["cause"].value_counts().items())
    return [heading, *number_list(packets), Line(f"  {causes}")], f"--packet {packets[0]}"


def _origins(run: Run, sent: pd.DataFrame) -> dict[int, str]:
    """Of the messages among these transmissions."""
    packets = sent["packet"].dropna().unique().tolist()
    messages = run.table("messages", ["packet", "origin"], packet=packets)
    return dict(zip(messages["packet"], messages["origin"], strict=True))


def _load(packet: int, origins: dict[int, str]) -> str:
    if pd.isna(packet):
        return "beacon"
    return f"packet {packet}" + (f" of {origins[packet]}" if packet in origins else "")


def _fates(tried: pd.DataFrame) -> str:
    """Few nodes are named, and many are counted."""
    groups = tried.groupby(tried["cause"].fillna("decoded"))["rx"]

    def who(nodes: "pd.Series[str]") -> str:
        return ", ".join(sorted(nodes, key=natural)) if len(nodes) < 4 else f"{len(nodes)} nodes"

    return "; ".join(
        f"{fate}: {who(nodes)}"
        for fate, nodes in sorted(groups, key=lambda group: group[0] != "decoded")
    )
