"""The answer of a run or a comparison, and where to look next."""

import shlex
import textwrap
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from typing import Any

import pandas as pd

from emulator.results.reading import Comparison, Run
from emulator.views.text import FAINT, FAULT, HEADING, Line, columns, link_name, number, ranges
from emulator.views.why import why

Summary = Mapping[str, Any]


def _interval(summary: Summary) -> str:
    bounds = summary["connectivity_ci"]
    return f"[{bounds[0]:.3f}, {bounds[1]:.3f}]" if bounds else "-"


def _latency(summary: Summary) -> str:
    return " / ".join(number(summary[f"latency_p{p}_ms"], ".1f") for p in (50, 95))


_ROWS: dict[str, Callable[[Summary], str]] = {
    "connectivity": lambda s: number(s["connectivity"]),
    "  95 % interval": _interval,
    "  ceiling": lambda s: number(s["connectivity_ceiling"]),
    "  bound": lambda s: number(s["connectivity_bound"]),
    "links in outage": lambda s: number(s["link_outage"], ".2%"),
    "delivery ratio": lambda s: number(s["delivery_ratio"]),
    "latency p50 / p95, ms": _latency,
    "mean power, mW": lambda s: number(s["mean_power_mw"], ".4g"),
    "  bound, mW": lambda s: number(s["power_bound_mw"], ".4g"),
    "sum rate, bit/s/Hz": lambda s: number(s["sum_rate_bps_hz"], ".2f"),
    "mean slots": lambda s: number(s["mean_slots"], ".3g"),
    "nodes in the network": lambda s: " of ".join(
        number(s[name], ".4g" if s[name] and s[name] >= 100 else ".3g")
        for name in ("mean_network_nodes", "mean_nodes")
    ),
    "frames counted": lambda s: f"{s['frames_counted']} of {s['frames']}",
}


def runs_of(results: Run | Comparison) -> dict[str, Run]:
    if isinstance(results, Comparison):
        return results.runs
    return {results.info["scenario"]["csi"]["mode"]: results}


def captions(results: Run | Comparison) -> dict[str, Run]:
    """The runs under names that say what they are, as a bare number would not."""
    key = results.key if isinstance(results, Comparison) else "csi.mode"
    worded = key in ("csi.mode", "scheduler.algorithm", "network.routing")
    return {label if worded else f"{key} = {label}": run for label, run in runs_of(results).items()}


def shared_settings(runs: Iterable[Run]) -> list[str]:
    """The main settings that all these runs have, in words."""
    first, *others = (_settings(run.info["scenario"]) for run in runs)
    return [text for text in first if all(text in other for other in others)]


def _settings(scenario: Mapping[str, Any]) -> list[str]:
    algorithm = scenario["scheduler"]["algorithm"]
    return [
        f"{scenario['mobility']['model']} mobility",
        f"{scenario['channel']['fading']} fading",
        f"M = {scenario['radio']['antennas']}",
        "a slot for each link" if algorithm == "tdma" else f"Ns = {scenario['frame']['slots']}",
        f"{algorithm.rpartition(':')[2]} scheduler",
        f"C = {scenario['stream']['rate_bps_hz']:g} bit/s/Hz",
        f"seed {scenario['seed']}",
    ]


def shortfalls(results: Run | Comparison) -> Iterator[str]:
    """How far each run got that did not finish."""
    runs = runs_of(results)
    for label in results.info.get("runs", runs):
        if label not in runs:
            yield f"{label} was not started."
        elif (run := runs[label]).info["status"] != "complete":
            yield f"{label} has {len(run.frames)} of its {run.info['scenario']['frames']} frames."


def summary(results: Run | Comparison) -> Iterator[Line]:
    runs = runs_of(results)
    key = results.key if isinstance(results, Comparison) else "csi.mode"
    if results.info["status"] != "complete":
        stopped = (
            "was interrupted"
            if results.info["status"] == "interrupted"
            else "is still running, or was killed"
        )
        yield Line(f"Incomplete: {results.path} {stopped}. This is what is stored.", FAULT)
        yield from (Line(f"  {text}", FAULT) for text in shortfalls(results))
    if not runs:
        return
    scenario = next(iter(runs.values())).info["scenario"]
    settings = ", ".join(shared_settings(runs.values()))
    yield Line(f"{scenario['name']}: {settings}", HEADING)
    yield Line()
    rows = [[name, *(cell(run.summary) for run in runs.values())] for name, cell in _ROWS.items()]
    # Rows that would only say "does not apply", or repeat the heading.
    idle = {"  bound": "-", "  bound, mW": "-", "mean slots": str(scenario["frame"]["slots"])}
    shown = [row for row in rows if set(row[1:]) != {idle.get(row[0])}]
    yield from columns([key, *runs], shown)
    if isinstance(results, Comparison) and results.info["differences"]:
        yield Line()
        yield from _differences(results.info["differences"])
    if reasons := why(runs):
        yield Line()
        yield Line("Why", HEADING)
    for labels, text in reasons:
        # A key and its value stay on one line, to be copied.
        whole = f"{labels}: {text}".removeprefix(": ").replace(" = ", "\0=\0")
        lines = textwrap.wrap(whole, 88, initial_indent="- ", subsequent_indent="  ")
        yield from (Line(line.replace("\0", " ")) for line in lines)


def _differences(differences: list[dict[str, Any]]) -> list[Line]:
    rows = [
        [
            f"{row['run']} - {row['baseline']}",
            f"{row['difference']:+.3f}",
            f"[{row['low']:+.3f}, {row['high']:+.3f}]",
            f"{row['frames_better']} / {row['frames_worse']}",
        ]
        for row in differences
    ]
    return columns(["paired difference", "connectivity", "95 % interval", "frames up / down"], rows)


def bound_lines(bounds: Summary) -> Iterator[Line]:
    yield Line(f"connectivity at most  {number(bounds['connectivity_bound'], '.7g')}")
    yield Line(f"mean power at least   {number(bounds['power_bound_mw'], '.7g', ' mW')}")


def next_step(results: Run | Comparison) -> Iterator[Line]:
    yield Line()
    yield Line(f"See it:      beamcast report {shlex.quote(str(results.path))}", FAINT)
    yield Line(f"Look closer: beamcast inspect {shlex.quote(str(results.path))}", FAINT)


def overview(results: Run | Comparison) -> Iterator[Line]:
    """The summary, and the frames that are worth a look."""
    yield from summary(results)
    yield Line()
    if isinstance(results, Comparison):
        frames = yield from _where_they_part(results)
    else:
        frames = yield from _outages(results)
    yield Line()
    command = f"beamcast inspect {shlex.quote(str(results.path))} --frame {min(frames, default=0)}"
    yield Line(f"Look closer: {command}", FAINT)


def _where_they_part(comparison: Comparison) -> Generator[Line, None, list[int]]:
    connected = pd.DataFrame(
        {label: run.frames["connected"] for label, run in comparison.runs.items()}
    ).dropna()
    apart = connected[connected.nunique(axis=1) > 1]
    yield Line(f"Frames where they part: {len(apart)} of {len(connected)}", HEADING)
    patterns: dict[str, list[int]] = {}
    for frame, *states in apart.itertuples():
        up, down = (", ".join(apart.columns[[s == want for s in states]]) for want in (True, False))
        patterns.setdefault(f"broken in {down}; connected in {up}", []).append(frame)
    for pattern, frames in patterns.items():
        yield Line(f"  {pattern} ({len(frames)}):")
        yield from _frame_list(frames)
    return list(apart.index)


def _outages(run: Run) -> Generator[Line, None, list[int]]:
    broken = run.frames.loc[run.frames["connected"].eq(False).fillna(False), "frame"].tolist()
    yield Line(f"Frames not connected: {len(broken)} of {len(run.frames)}", HEADING)
    yield from _frame_list(broken)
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


def _frame_list(frames: list[int]) -> Iterator[Line]:
    for text in textwrap.wrap(ranges(frames), 76, break_on_hyphens=False):
        yield Line(f"    {text}")
