"""The links of one frame, or one link over all frames: what was sent, and why it failed."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from emulator.access.tree.reasons import reason
from emulator.common.errors import InputError
from emulator.results.reading import Run
from emulator.views.terminal import FAINT, HEADING, Line
from emulator.views.text import (
    columns,
    link_name,
    number,
    number_list,
    seconds,
    side_by_side,
    spaced,
)

_BRIEF = ["slot", "packet", "SINR dB", "result"]


def frame_view(runs: Mapping[str, Run], frame: int, link: tuple[str, str] | None) -> Iterator[Line]:
    """With a link, only that one."""
    headers = {label: run.table("frames", frame=frame) for label, run in runs.items()}
    headers = {label: table for label, table in headers.items() if len(table)}
    only: dict[str, Any] = {"tx": link[0], "rx": link[1]} if link else {}
    links = {
        label: runs[label].table("links", frame=frame, **only).sort_values("slot", kind="stable")
        for label in headers
    }
    if link and all(table.empty for table in links.values()):
        raise InputError(
            f"frame {frame} has no link {link_name(*link)}. Leave out --link to see all."
        )

    first = next(iter(headers.values())).iloc[0]
    yield Line(f"Frame {frame} at {seconds(first['time_s'])}, {first['nodes']} nodes", HEADING)
    for label, header in headers.items():
        facts = header.iloc[0]
        when = "" if facts["time_s"] == first["time_s"] else f", at {seconds(facts['time_s'])}"
        yield Line(f"  {label}{when}: {_verdict(facts)}")
    if all(table.empty for table in links.values()):
        return
    yield Line()
    tables = {}
    for label, table in links.items():
        names = list(map(link_name, table["tx"], table["rx"]))
        tables[label] = _cells(table, len(runs) > 1).set_axis(names)
    yield from side_by_side("link", tables)
    yield Line("pad: the link had no packet to send, and was tested with padding.", FAINT)

    for label, table in links.items():
        if table["outage"].any():
            yield Line()
            yield Line(f"Why, in {label}:", HEADING)
        for row in table[table["outage"]].to_dict("records"):
            why = reason(row, headers[label].iloc[0]["threshold_db"])
            yield Line(f"  {link_name(row['tx'], row['rx'])}: {why}")


def link_view(runs: Mapping[str, Run], tx: str, rx: str) -> Iterator[Line]:
    links = {label: run.table("links", tx=tx, rx=rx) for label, run in runs.items()}
    yield Line(f"Link {link_name(tx, rx)}", HEADING)
    for label, table in links.items():
        yield Line(f"  {label}: in outage in {table['outage'].sum()} of its {len(table)} frames")
    yield Line()
    frames = sorted({frame for table in links.values() for frame in table["frame"]})
    tables = {
        label: _cells(table, len(runs) > 1).set_axis(table["frame"].tolist()).reindex(frames)
        for label, table in links.items()
    }
    yield from side_by_side("frame", tables)


def where_they_part(runs: Mapping[str, Run]) -> tuple[list[Line], str]:
    states = pd.DataFrame({label: run.frames["connected"] for label, run in runs.items()}).dropna()
    apart = states[states.nunique(axis=1) > 1]
    patterns: dict[str, list[int]] = {}
    for frame, *own in apart.itertuples():
        up, down = (", ".join(apart.columns[[s == want for s in own]]) for want in (True, False))
        patterns.setdefault(f"broken in {down}; connected in {up}", []).append(frame)
    lines = [Line(f"Frames where they part: {len(apart)} of {len(states)}", HEADING)]
    for pattern, frames in patterns.items():
        lines += [Line(f"  {pattern} ({len(frames)}):"), *number_list(frames)]
    return lines, f"--frame {min(apart.index, default=0)}"


def worst_links(run: Run) -> tuple[list[Line], str]:
    broken = run.frames.loc[run.frames["connected"].eq(False).fillna(False), "frame"].tolist()
    heading = Line(f"Frames not connected: {len(broken)} of {len(run.frames)}", HEADING)
    links = run.table("links", ["tx", "rx", "distance_m", "outage", "cause"])
    rows = []
    for tx, rx in list(links.loc[links["outage"], ["tx", "rx"]].value_counts().index[:5]):
        link = links[(links["tx"] == tx) & (links["rx"] == rx)]
        causes = ", ".join(f"{cause} {n}" for cause, n in link["cause"].value_counts().items())
        outages = f"{link['outage'].sum()} of {len(link)}"
        rows.append([link_name(tx, rx), outages, number(link["distance_m"].mean(), ".1f"), causes])
    table = columns(["worst links", "outages", "mean m", "causes"], rows) if rows else []
    return spaced([[heading, *number_list(broken)], table]), f"--frame {min(broken, default=0)}"


def _verdict(frame: "pd.Series[Any]") -> str:
    if pd.isna(frame["connected"]):
        return "not counted, as there is no network of two nodes"
    state = "connected" if frame["connected"] else "NOT connected"
    if frame["unreached"]:
        state += f", {frame['unreached']} nodes left out for want of a report or a route"
    if not frame["links"]:
        return state
    return (
        f"{state}, {frame['outages']} of {frame['links']} links in outage; source "
        f"{frame['source']}, {frame['slots']} slots, threshold {frame['threshold_db']:.1f} dB"
    )


def _cells(links: pd.DataFrame, brief: bool) -> pd.DataFrame:
    def text(column: "pd.Series[Any]", form: str) -> list[str]:
        return [number(value, form) for value in column]

    cells = pd.DataFrame(
        {
            "slot": text(links["slot"], "d"),
            "packet": ["pad" if pd.isna(packet) else str(packet) for packet in links["packet"]],
            "m": text(links["distance_m"], ".1f"),
            "state": links["state"].fillna("-").tolist(),
            "age ms": text(links["csi_age_s"] * 1e3, ".2f"),
            "gamma": text(links["gamma"], ".2f"),
            "plan dB": text(links["planned_sinr_db"], ".1f"),
            "SINR dB": text(links["sinr_db"], ".1f"),
            "mW": text(links["power_mw"], ".3g"),
            "result": links["cause"].fillna("ok").tolist(),
        },
        dtype=object,
    )
    return (cells[_BRIEF] if brief else cells).assign(fault=links["outage"].tolist())
