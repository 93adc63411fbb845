"""The links of one frame, or one link over all frames: what was sent, and why it failed."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from emulator.common.errors import InputError
from emulator.results.reading import Run
from emulator.views.reasons import reason
from emulator.views.text import FAINT, HEADING, Line, link_name, number, seconds, side_by_side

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
        when = f", at {seconds(facts['time_s'])}" * bool(facts["time_s"] != first["time_s"])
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
