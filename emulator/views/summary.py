"""The answer of a run or a comparison, and where to look next."""

import shlex
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import PurePath
from typing import Any

from emulator.results.per_packet import is_on_demand
from emulator.results.reading import Comparison, Run
from emulator.views.packet_figures import PACKET_FIGURES, from_first, interval
from emulator.views.text import FAINT, FAULT, HEADING, Line, columns, number
from emulator.views.why import why

Summary = Mapping[str, Any]


def _latency(summary: Summary) -> str:
    if summary["latency_p50_ms"] is None:
        return "-"
    return " / ".join(number(summary[f"latency_p{p}_ms"], ".1f") for p in (50, 95))


def _nodes(summary: Summary) -> str:
    counts = (summary["mean_network_nodes"] or 0, summary["mean_nodes"] or 0)
    return " of ".join(f"{count:.0f}" if count >= 100 else f"{count:.3g}" for count in counts)


Row = tuple[str, Callable[[Summary], str]]


def _with_interval(title: str, key: str, form: str) -> list[Row]:
    return [
        (title, lambda s: number(s[key], form)),
        ("  95 % interval", lambda s: interval(s[f"{key}_ci"], form)),
    ]


def _trips(summary: Summary) -> str:
    if summary["trips"] is None:
        return "-"
    return f"{summary['trips']} of {summary['trips'] + summary['trips_unfinished']}"


def messages(summary: Summary) -> str:
    if not summary["messages"]:
        return number(summary["messages"], "d")
    first, *others = summary["messages_by_origin"]
    return f"{summary['messages']} from {f'{len(others) + 1} nodes' if others else first['origin']}"


_ROWS: list[Row] = [
    ("collisions, pairs", lambda s: number(s["collisions"], "d")),
    ("mean trip time, s", lambda s: number(s["mean_trip_time_s"], ".1f")),
    ("  trips finished", _trips),
    ("datagrams offered", lambda s: number(s["datagrams_offered"], "d")),
    ("  dropped at the port", lambda s: number(s["datagrams_dropped"], "d")),
    ("  handed out", lambda s: number(s["datagrams_out"], "d")),
    ("host late, p99, ms", lambda s: number(s["late_p99_ms"], ".1f")),
    ("messages", messages),
    *_with_interval("connectivity", "connectivity", ".3f"),
    ("  ceiling", lambda s: number(s["connectivity_ceiling"])),
    ("  bound", lambda s: number(s["connectivity_bound"])),
    ("links in outage", lambda s: number(s["link_outage"], ".2%")),
    *(
        row
        for key, own in PACKET_FIGURES.items()
        for row in _with_interval(own.short, key, own.form)
    ),
    ("latency p50 / p95, ms", _latency),
    ("mean power, mW", lambda s: number(s["mean_power_mw"], ".4g")),
    ("  bound, mW", lambda s: number(s["power_bound_mw"], ".4g")),
    ("sum rate, bit/s/Hz", lambda s: number(s["sum_rate_bps_hz"], ".2f")),
    ("mean slots", lambda s: number(s["mean_slots"], ".3g")),
    ("control, bits a frame", lambda s: number(s["control_bits_per_frame"], ".0f")),
    ("  airtime a packet, ms", lambda s: number(s["control_airtime_per_packet_ms"], ".1f")),
    ("busy ratio", lambda s: number(s["busy_ratio"])),
    ("beacons received to 300 m", lambda s: number(near_beacons(s))),
    (
        "dropped from queues",
        lambda s: number((s["beacons_dropped"] or 0) + (s["packets_dropped"] or 0) or None, "d"),
    ),
    ("nodes in the network", _nodes),
    ("frames with a network", lambda s: f"{s['frames_with_network']} of {s['frames']}"),
    ("frames counted", lambda s: number(s["frames_counted"] or None, "d")),
]


def near_beacons(summary: Summary) -> float | None:
    bins = [row for row in summary["beacon_reception_by_distance"] or () if row["to_m"] <= 300]
    intended = sum(row["intended"] for row in bins)
    return sum(row["received"] for row in bins) / intended if intended else None


def compared_key(results: Run | Comparison) -> str:
    """For a single run, the key that says best what kind of run it is."""
    if isinstance(results, Comparison):
        return results.key
    if results.info["scenario"].get("variant"):
        return "variant"
    return "access.forwarding" if _is_csma(results.info["scenario"]) else "csi.mode"


def runs_of(results: Run | Comparison) -> dict[str, Run]:
    if isinstance(results, Comparison):
        return results.runs
    section, _, name = compared_key(results).rpartition(".")
    keys = results.info["scenario"]
    return {(keys[section] if section else keys)[name].rpartition(":")[2]: results}


def captions(results: Run | Comparison) -> dict[str, Run]:
    """The runs under names that say what they are, as a bare number would not."""
    key = compared_key(results)
    worded = key in ("csi.mode", "variant", "access.method", "access.forwarding")
    worded |= key in ("scheduler.algorithm", "network.routing")
    return {label if worded else f"{key} = {label}": run for label, run in runs_of(results).items()}


def shared_settings(runs: Iterable[Run]) -> list[str]:
    """The main settings that all these runs have, in words."""
    first, *others = (_settings(run.info) for run in runs)
    return [text for text in first if all(text in other for other in others)]


def _is_csma(scenario: Mapping[str, Any]) -> bool:
    return bool(scenario.get("access", {}).get("method") == "csma")


def _settings(info: Mapping[str, Any]) -> list[str]:
    scenario = info["scenario"]
    radio, fading = scenario["radio"], scenario["channel"]["fading"]
    coding = PurePath(radio.get("coding") or "shannon").name
    own = [f"packets of {info['packet_bits'] / 8:.0f} bytes", f"code {coding}"]
    if _is_csma(scenario):
        beacon_hz = scenario["beacons"]["rate_hz"]
        own = [f"csma at {radio['rate_mbps']:g} Mbit/s", *own[not scenario["stream"]["load"] :]]
        own += [f"beacons at {beacon_hz:g} Hz"] * bool(beacon_hz)
    else:
        algorithm = scenario["scheduler"]["algorithm"]
        if coding == "shannon" and not scenario["stream"].get("message_bytes"):
            own = [f"C = {scenario['stream']['rate_bps_hz']:g} bit/s/Hz", own[0]]
        slots = f"Ns = {scenario['frame']['slots']}"
        scheduler = f"{algorithm.rpartition(':')[2]} scheduler"
        own = ["a slot for each link" if algorithm == "tdma" else slots, scheduler, *own]
        csi = scenario["csi"]
        own += ["frames on demand"] * is_on_demand(info)
        own += [f"reports of {csi.get('feedback')}"] * (
            csi.get("feedback", "matrices") != "matrices"
        )
        own += ["control takes airtime"] * (csi.get("cost") == "airtime")
    mobility = scenario["mobility"]["model"]
    application = scenario.get("application", {}).get("class", "").rpartition(":")[2]
    return [
        "live SUMO" if scenario["mobility"].get("live") else f"{mobility} mobility",
        *[f"application {application}"] * bool(application),
        f"{'no' if fading == 'none' else fading} fading",
        f"M = {radio['antennas']}",
        *own,
        f"seed {scenario['seed']}",
    ]


def shortfalls(results: Run | Comparison) -> Iterator[str]:
    """How far each run got that did not finish."""
    runs = runs_of(results)
    for label in results.info.get("runs", runs):
        if label not in runs:
            yield f"{label} was not started."
        elif (run := runs[label]).info["status"] != "complete":
            frames = run.info["scenario"]["frames"]
            of_all = f" of its {frames}" if frames and not is_on_demand(run.info) else ""
            yield f"{label} has {len(run.frames)}{of_all} frames."


def summary(results: Run | Comparison) -> Iterator[Line]:
    runs = runs_of(results)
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
    rows = [[name, *(cell(run.summary) for run in runs.values())] for name, cell in _ROWS]
    # Rows that would only say "does not apply", or repeat the heading, are left out.
    idle = {"mean slots": {"-", str(scenario["frame"]["slots"])}}
    shown = [row for row in rows if set(row[1:]) - idle.get(row[0], {"-"})]
    yield from _in_blocks([compared_key(results), *runs], shown, 4)
    if isinstance(results, Comparison) and results.info["differences"]:
        yield Line()
        yield from _differences(results.info["differences"])
    if paired := from_first(results.info):
        yield Line()
        yield from _in_blocks(paired[0], paired[1:], 3)
    if reasons := why(runs):
        yield Line()
        yield Line("Why", HEADING)
    for labels, text in reasons:
        # A key and its value stay on one line, to be copied.
        whole = f"{labels}: {text}".removeprefix(": ").replace(" = ", "\0=\0")
        lines = textwrap.wrap(whole, 88, initial_indent="- ", subsequent_indent="  ")
        yield from (Line(line.replace("\0", " ")) for line in lines)


def _in_blocks(header: list[str], rows: list[list[str]], runs: int) -> Iterator[Line]:
    """So many runs across, and the next ones below."""
    for first in range(1, len(header), runs):
        title, *block = ([row[0], *row[first : first + runs]] for row in (header, *rows))
        yield from [Line()] * (first > 1)
        yield from columns(title, [row for row in block if set(row[1:]) != {"-"}])


def _differences(differences: list[dict[str, Any]]) -> list[Line]:
    if len(differences) > 6:
        differences = [row for row in differences if row["baseline"] == differences[0]["baseline"]]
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
