"""The report's tables, from its data."""

from typing import Any

from reports.pages import fill, table

MEDIAN_MS, P99_MS = 1, 10  # what counts as keeping up


def fill_page(text: str, data: dict[str, Any]) -> str:
    machine = data["hardware"]
    parts = {
        "hardware": f"{machine['processor']}, {machine['cores']} cores of a shared virtual "
        f"machine, Python {machine['python']}.",
        "wire": _wire([case for case in data["wire"] if not case["pause_s"]]),
        "pause": _pause([case for case in data["wire"] if case["pause_s"]]),
        "closed-loop": _closed_loop(data["closed_loop"]),
    }
    return fill(text, parts)


def _wire(cases: list[dict[str, Any]]) -> str:
    header = ["Method", "Datagrams per second", "`--speed`", "Simulated s", "Heard, of logged"]
    header += ["Least, ms", "Median, ms", "99 %, ms", "Keeps up", "Speed that the run names"]
    rows = [
        [
            *(case[key] for key in ("method", "rate_hz", "speed", "seconds")),
            f"{case['heard']:,} of {case['logged']:,}",
            *(_rounded(case[key]) for key in ("least_ms", "median_ms", "p99_ms")),
            "**yes**" if case["median_ms"] <= MEDIAN_MS and case["p99_ms"] <= P99_MS else "no",
            case["speed_named"] or "none",
        ]
        for case in cases
    ]
    return table(header, rows)


def _pause(cases: list[dict[str, Any]]) -> str:
    header = ["Method", "Stopped for, s", "Sent", "Entered the network", "Heard, of logged"]
    rows = [
        [
            *(case[key] for key in ("method", "pause_s", "sent", "entered")),
            f"{case['heard']:,} of {case['logged']:,}",
            _rounded(case["late_p99_ms"]),
        ]
        for case in cases
    ]
    return table([*header, "`late_p99_ms`"], rows)


def _closed_loop(runs: list[dict[str, Any]]) -> str:
    header = ["Simulated s", "Vehicles at a time", "In all", "Simulating, s"]
    header += ["Times real time", "With start and summary, s", "Peak memory, MB"]
    rows = [
        [
            run["seconds"],
            f"{run['at_a_time']:.0f}",
            run["in_all"],
            f"{run['simulate_s']:.1f}",
            f"**{run['seconds'] / run['simulate_s']:.2f}**",
            f"{run['whole_s']:.1f}",
            f"{run['peak_mb']:.0f}",
        ]
        for run in runs
    ]
    return table(header, rows)


def _rounded(milliseconds: float) -> str:
    return f"{milliseconds:,.0f}" if milliseconds >= 10 else f"{milliseconds:.2f}"
