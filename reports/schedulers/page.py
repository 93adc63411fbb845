"""The tables of README.md."""

from typing import Any

import numpy as np
import pandas as pd

from emulator.measures.intervals import mean_interval
from emulator.views.text import number
from reports.pages import fill, table
from reports.schedulers.measure import ALGORITHMS, BASELINE

LISTED = ("paper", "vehicular")  # the groups that are shown case by case
NEW = ("robust", "robust + adaptive")


def fill_page(text: str, data: dict[str, pd.DataFrame]) -> str:
    runs = data["runs"]
    parts = {group: _runs(runs[runs["group"] == group]) for group in LISTED}
    parts |= {"random": _random(runs), "losses": _losses(runs), "gap": _gap(data["exhaustive"])}
    return fill(text, {**parts, "calibration": _calibration(data["calibration"])})


def _gain(row: Any) -> str:
    return f"{row['gain']:+.3f} [{row['gain_low']:+.3f}, {row['gain_high']:+.3f}]"


def _runs(runs: pd.DataFrame) -> str:
    forms = {
        "Links out": ("link_outage", ".2%"),
        "mW": ("mean_power_mw", ".3g"),
        "Delivery": ("delivery_ratio", ".3f"),
        "Latency p95, ms": ("latency_p95_ms", ".0f"),
        "New parents": ("mean_parent_changes", ".1f"),
        "CSI reports": ("mean_csi_reports", ".0f"),
        "ms per frame": ("frame_ms", ".1f"),
    }
    rows = [
        [
            *(row["case"], row["algorithm"]),
            f"{row['connectivity']:.3f} [{row['low']:.3f}, {row['high']:.3f}]",
            "" if row["algorithm"] == BASELINE else _gain(row),
            *(number(row[column], form) for column, form in forms.values()),
        ]
        for row in runs.to_dict("records")
    ]
    return table(["Case", "Algorithm", "Connectivity", "Paired gain", *forms], rows)


def _with_interval(values: "pd.Series[float]") -> str:
    low, high = mean_interval(np.asarray(values, dtype=np.float64))
    return f"{values.mean():.3f} [{low:.3f}, {min(1, high):.3f}]"


def _random(runs: pd.DataFrame) -> str:
    rows = []
    for group in (name for name in runs["group"].unique() if "random" in name):
        for name in ALGORITHMS:
            each = runs[(runs["group"] == group) & (runs["algorithm"] == name)]
            ahead = "" if name == BASELINE else f"{(each['gain_low'] > 0).sum()} of {len(each)}"
            power = f"{each['mean_power_mw'].mean():.0f}"
            rows.append([group, name, _with_interval(each["connectivity"]), ahead, power])
    return table(["Layouts", "Algorithm", "Mean connectivity", "Clearly ahead on", "mW"], rows)


def _losses(runs: pd.DataFrame) -> str:
    rows = []
    for _, case in runs.groupby(["group", "case"], sort=False):
        by_name = {row["algorithm"]: row for row in case.to_dict("records")}
        base = by_name[BASELINE]
        for name in NEW:
            row, faults = by_name[name], []
            if row["gain_low"] <= 0:
                faults.append(f"no clear gain: {_gain(row)}")
            best = max(by_name.values(), key=lambda other: other["connectivity"])
            if row["connectivity"] < best["connectivity"] and best["algorithm"] != NEW[1]:
                ahead = f"`{best['algorithm']}` has {best['connectivity']:.3f}"
                faults.append(f"connectivity {row['connectivity']:.3f}, where {ahead}")
            if (slower := row["latency_p95_ms"] / base["latency_p95_ms"]) > 1.5 and row[
                "group"
            ] in LISTED:
                faults.append(f"{slower:.1f} times the latency")
            if row["mean_power_mw"] > 1.05 * base["mean_power_mw"]:
                faults.append(f"{row['mean_power_mw'] / base['mean_power_mw']:.2f} times the power")
            if row["delivery_ratio"] < base["delivery_ratio"]:
                faults.append(
                    f"delivery {row['delivery_ratio']:.3f}, not {base['delivery_ratio']:.3f}"
                )
            if faults:
                rows.append([f"{row['group']}: {row['case']}", name, "; ".join(faults)])
    return table(["Case", "Algorithm", "Against the paper's method"], rows)


def _calibration(bins: pd.DataFrame) -> str:
    often = bins[bins["outages"] > 0.01 * bins["links"]]
    ratios = (often["outages"] / often["predicted"]).groupby(often["group"])
    rows = [[group, len(each), f"{each.min():.2f} to {each.max():.2f}"] for group, each in ratios]
    return table(["Cases", "Bins measured above 1 %", "Measured over predicted"], rows)


def _gap(networks: pd.DataFrame) -> str:
    rows = []
    for antennas, each in networks.groupby("antennas", sort=False):
        for name in (BASELINE, "robust"):
            gap = each["exhaustive"] - each[name]
            means = (f"{each[column].mean():.3f}" for column in ("exhaustive", name))
            rows.append([antennas, name, *means, _with_interval(gap), f"{gap.max():.3f}"])
    return table(["M", "Algorithm", "Exhaustive", "This one", "Mean gap", "Largest"], rows)
