"""What was broadcast in one frame, or from one node to another, and who decoded it."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from emulator.results.reading import Run
from emulator.views.text import FAINT, HEADING, Line, columns, link_name, natural, number, seconds


def frame_transmissions(label: str, run: Run, frame: int) -> Iterator[Line]:
    header = run.table("frames", frame=frame)
    if header.empty:
        return
    start_s, sent = header["time_s"].iloc[0], run.table("transmissions", frame=frame)
    title = f"Frame {frame} at {seconds(start_s)}, {header['nodes'].iloc[0]} nodes"
    contends = "stations" in run.tables
    if contends:
        busy = run.table("stations", ["busy_ratio"], frame=frame)["busy_ratio"].mean()
        verdict = f"busy ratio {number(busy)}"
    else:
        verdict = _verdict(header.iloc[0])
    yield Line(f"{title}; {label}: {len(sent)} transmissions, {verdict}", HEADING)
    if sent.empty:
        return
    tried = run.table("receptions", transmission=sent["transmission"].tolist())
    results, origins = dict(iter(tried.groupby("transmission"))), _origins(run, sent)
    rows = [
        [
            f"{(row['time_s'] - start_s) * 1e3:.3f}",
            f"{row['duration_s'] * 1e3:.3f}",
            row["tx"],
            _load(row["packet"], origins),
            *(
                [f"{row['queued_s'] * 1e3:.3f}"]
                if contends
                else [str(row["slot"]), f"{row['power_mw']:.3g}"]
            ),
            _fates(results[row["transmission"]]) if row["transmission"] in results else "-",
        ]
        for row in sent.to_dict("records")
    ]
    yield Line()
    own = ["queued ms"] if contends else ["slot", "mW"]
    yield from columns(["at ms", "for ms", "from", "carries", *own, "those who tried"], rows)
    if sent["packet"].isna().any() and not run.info["scenario"]["output"]["beacon_receptions"]:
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


def _verdict(frame: "pd.Series[Any]") -> str:
    """Of a frame with relays."""
    slots = f"{frame['slots']} slots, threshold {frame['threshold_db']:.1f} dB; " * bool(
        frame["slots"]
    )
    if pd.isna(frame["connected"]):
        return f"{slots}no new packet"
    if frame["connected"]:
        return f"{slots}connected"
    return f"{slots}NOT connected: {frame['outages']} of {frame['links']} lack the new packet"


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
