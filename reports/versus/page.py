"""The report's tables, from its data."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from reports.pages import fill, table
from reports.versus.cases import BROADCAST, CASES, METHODS, WITHIN_A_FRAME

Data = Mapping[str, pd.DataFrame]
Row = Mapping[Any, Any]

RELIABLE = 0.97
_MEASURES = {"latency_ms": "Latency, ms", "airtime_ms": "Airtime, ms", "energy_mj": "Energy, mJ"}


def fill_page(text: str, data: Data) -> str:
    study = data["study"]
    parts = {
        **{case: _case(study, case) for case in ("versus", "town", "SUMO junction")},
        "winners": _winners(study),
        "settings": _settings(study),
        "control": _control(data["at_length"]),
        "frame": _within_a_frame(data["within_a_frame"]),
        "speed": _speed(data["speed"].to_dict("records")[0]),
    }
    return fill(text, parts)


def fill_readme(text: str, data: Data) -> str:
    rows = [
        [row["method"], f"{row['all_reached']:.2f}", *(f"{row[name]:.2g}" for name in _MEASURES)]
        for row in _rows(data["study"], "versus")
    ]
    return fill(text, {"versus": table(["Method", "All reached", *_MEASURES.values()], rows)})


def _rows(study: pd.DataFrame, case: str) -> list[dict[Any, Any]]:
    return (
        study[study["case"] == case]
        .set_index("method")
        .loc[METHODS]
        .reset_index()
        .to_dict("records")
    )


def _share(row: Row, name: str, digits: int = 2) -> str:
    return f"**{row[name]:.{digits}f}** [{row['low']:.{digits}f}, {row['high']:.{digits}f}]"


def _case(study: pd.DataFrame, case: str) -> str:
    rows = [
        [
            row["method"],
            _share(row, "all_reached"),
            f"{row['delivery']:.3f}",
            *(f"{row[n]:.3g}" for n in _MEASURES),
        ]
        for row in _rows(study, case)
    ]
    return table(["Method", "All reached", "Delivery", *_MEASURES.values()], rows)


def _winners(study: pd.DataFrame) -> str:
    rows = []
    for case in CASES:
        paying = [row for row in _rows(study, case) if "free" not in row["method"]]
        least = min(RELIABLE, max(row["all_reached"] for row in paying))
        reliable = [row for row in paying if row["all_reached"] >= least]
        best = {name: min(reliable, key=lambda row: row[name]) for name in _MEASURES}
        short = [f"{r['method']} ({r['all_reached']:.2f})" for r in paying if r not in reliable]
        rows.append(
            [case, *(f"{row['method']}: {row[n]:.3g}" for n, row in best.items()), ", ".join(short)]
        )
    return table(["Case", *_MEASURES.values(), "Fall short"], rows)


def _settings(study: pd.DataFrame) -> str:
    def cell(row: Row) -> str:
        units = {"rate_mbps": "Mbit/s", "jitter_ms": "ms", "cbf_range_m": "m"}
        return ", ".join(
            f"{row[key]:g} {unit}" for key, unit in units.items() if pd.notna(row[key])
        )

    rows = [
        [case, *(cell(r) for r in _rows(study, case) if r["method"] in BROADCAST)] for case in CASES
    ]
    return table(["Case", *BROADCAST], rows)


def _control(at_length: pd.DataFrame) -> str:
    rows = [
        [
            *(row["method"], _share(row, "all_reached", 3), f"{row['control_bits'] / 1e3:.3g}"),
            f"{row['control_ms']:.3g}",
            f"{row['airtime_ms'] - row['control_ms'] * ('paid' in row['method']):.3g}",
        ]
        for row in at_length.to_dict("records")
    ]
    return table(
        ["Method", "All reached", "Control, kbit", "Its airtime, ms", "Data's airtime, ms"], rows
    )


def _within_a_frame(found: pd.DataFrame) -> str:
    rows = []
    for case in WITHIN_A_FRAME:
        own = found[found["case"] == case]
        auto, five = (
            own[own["slots"].astype(str) == slots].to_dict("records")[0] for slots in ("auto", "5")
        )
        rows.append(
            [
                *(
                    case,
                    auto["frames"],
                    _share(auto, "connectivity", 3),
                    f"{auto['predicted']:.3f}",
                ),
                *(f"{auto['power_mw']:.3g}", f"{auto['mean_slots']:.1f}"),
                f"{five['connectivity']:.3f}, {five['predicted']:.3f}, {five['power_mw']:.3g}",
            ]
        )
    header = ["Case", "Frames", "Within the frame", "Predicted", "Power, mW", "Mean Ns"]
    return table([*header, "The same three with Ns = 5"], rows)


def _speed(row: Row) -> str:
    def cells(name: str, base: str, of: str) -> list[str]:
        return [f"{row[name]:.3g}", f"**{row[name] / row[base]:.1f}** times {of}"]

    rows = [
        ["`robust`", f"{row['robust']:.3g}", ""],
        ["`relay`", *cells("relay", "robust", "`robust`")],
        ['`relay`, `"auto"`', *cells("relay_auto", "robust", "`robust`")],
        ["`relay`, 300 vehicles on 10 km", *cells("long", "relay", "30")],
        ['The same with `"auto"`', *cells("long_auto", "relay_auto", "30")],
    ]
    header = ["On `highway`", "ms a frame", ""]
    return f"{table(header, rows)}\n\nOn one core of an {row['processor']}."
