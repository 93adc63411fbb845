"""The report's tables, from its data."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from emulator.measures.intervals import binomial_interval
from reports.pages import fill, table
from reports.relay.measure import WITHIN_A_FRAME

Row = Mapping[Any, Any]


def fill_page(text: str, data: Mapping[str, pd.DataFrame]) -> str:
    parts = {
        "control": _control(data["at_length"]),
        "frame": _within_a_frame(data["within_a_frame"]),
        "speed": _speed(data["speed"].to_dict("records")[0]),
    }
    return fill(text, parts)


def _share(share: float, low: float, high: float) -> str:
    return f"**{share:.3f}** [{low:.3f}, {high:.3f}]"


def _control(at_length: pd.DataFrame) -> str:
    rows = []
    for row in at_length.to_dict("records"):
        paid_ms = 0 if "free" in row["method"] else row["control_ms"]
        costs = (row["control_bits"] / 1e3, row["control_ms"], row["airtime_ms"] - paid_ms)
        reached = _share(row["all_reached"], *binomial_interval(row["all_reached"], row["packets"]))
        rows.append([row["method"], reached, *(f"{own:.3g}" for own in costs)])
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
                    _share(auto["connectivity"], auto["low"], auto["high"]),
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
    header = ["On `highway`", "ms per frame", ""]
    return f"{table(header, rows)}\n\nOn one core of an {row['processor']}."
