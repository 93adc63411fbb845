"""The summary, and the frames and packets that are worth a look."""

import shlex
import textwrap
from collections.abc import Generator, Iterator, Mapping

import pandas as pd

from emulator.results.per_packet import is_missed, is_on_demand
from emulator.results.reading import Comparison, Run
from emulator.views.applications import applications_view
from emulator.views.choices import runs_on_trees
from emulator.views.summary import runs_of, summary
from emulator.views.text import FAINT, HEADING, Line, columns, link_name, number, ranges


def overview(results: Run | Comparison) -> Iterator[Line]:
    yield from summary(results)
    runs, option = runs_of(results), ""
    yield from applications_view(runs)
    on_trees = runs_on_trees(runs)
    if len(on_trees) > 1 and any(is_on_demand(run.info) for run in on_trees.values()):
        on_trees = {}  # frames with one number are not at one time
    if on_trees:
        yield Line()
        one = next(iter(on_trees.values()))
        frames = yield from _where_they_part(on_trees) if len(on_trees) > 1 else _outages(one)
        option = f"--frame {min(frames, default=0)}"
    for label in (label for label in runs if label not in on_trees):
        yield Line()
        packets = yield from _lost_packets(label, runs[label])
        option = f"--packet {packets[0]}" if packets else option
    yield Line()
    command = f"beamcast inspect {shlex.quote(str(results.path))} {option or '--frame 0'}"
    yield Line(f"Look closer: {command}", FAINT)


def _lost_packets(label: str, run: Run) -> Generator[Line, None, list[int]]:
    lost = run.table("deliveries", ["packet", "status", "cause", "lost_tx"], status="lost")
    lost = lost[is_missed(lost)]
    packets: list[int] = lost["packet"].unique().tolist()
    yield Line(f"Packets that some node missed, in {label}: {len(packets)}", HEADING)
    yield from _number_list(packets)
    if packets:
        yield Line("  " + ", ".join(f"{c} {n}" for c, n in lost["cause"].value_counts().items()))
    return packets


def _where_they_part(runs: Mapping[str, Run]) -> Generator[Line, None, list[int]]:
    connected = pd.DataFrame(
        {label: run.frames["connected"] for label, run in runs.items()}
    ).dropna()
    apart = connected[connected.nunique(axis=1) > 1]
    yield Line(f"Frames where they part: {len(apart)} of {len(connected)}", HEADING)
    patterns: dict[str, list[int]] = {}
    for frame, *states in apart.itertuples():
        up, down = (", ".join(apart.columns[[s == want for s in states]]) for want in (True, False))
        patterns.setdefault(f"broken in {down}; connected in {up}", []).append(frame)
    for pattern, frames in patterns.items():
        yield Line(f"  {pattern} ({len(frames)}):")
        yield from _number_list(frames)
    return list(apart.index)


def _outages(run: Run) -> Generator[Line, None, list[int]]:
    broken = run.frames.loc[run.frames["connected"].eq(False).fillna(False), "frame"].tolist()
    yield Line(f"Frames not connected: {len(broken)} of {len(run.frames)}", HEADING)
    yield from _number_list(broken)
    links = run.table("links", ["tx", "rx", "distance_m", "outage", "cause"])
    rows = []
    for tx, rx in list(links.loc[links["outage"], ["tx", "rx"]].value_counts().index[:5]):
        link = links[(links["tx"] == tx) & (links["rx"] == rx)]
        causes = ", ".join(f"{cause} {n}" for cause, n in link["cause"].value_counts().items())
        outages = f"{link['outage'].sum()} of {len(link)}"
        rows.append([link_name(tx, rx), outages, number(link["distance_m"].mean(), ".1f"), causes])
    if rows:
        yield Line()
        yield from columns(["worst links", "outages", "mean m", "causes"], rows)
    return broken


def _number_list(frames: list[int]) -> Iterator[Line]:
    for text in textwrap.wrap(ranges(frames), 76, break_on_hyphens=False):
        yield Line(f"    {text}")
