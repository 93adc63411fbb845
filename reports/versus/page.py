"""The study's tables, from its rows for each seed."""

import json
import math
from collections.abc import Mapping
from typing import Any

import pandas as pd
from scipy.special import stdtrit

from emulator.measures.intervals import binomial_interval
from reports.pages import fill, table
from reports.versus import everybody, one_source
from reports.versus.everybody import CSMA, MODE_1, MODE_2, PLANNED, WITH_802_11P, WITH_NR

Data = Mapping[str, pd.DataFrame]

RELIABLE = 0.97
COSTS = {"latency_ms": "Latency, ms", "airtime_ms": "Airtime, ms", "energy_mj": "Energy, mJ"}
_UNITS = {
    "radio.rate_mbps": "{:g} Mbit/s",
    "radio.max_power_dbm": "{:g} dBm",
    "access.busy_dbm": "sensing {:g} dBm",
    "access.jitter_ms": "{:g} ms",
    "access.cbf_range_m": "{:g} m",
    "sidelink.subchannel_prbs": "{} PRBs",
    "sidelink.copies": "{} copies",
    "sidelink.rsrp_dbm": "RSRP {:g} dBm",
}
_USUAL = {
    "access.busy_dbm": -95,
    "radio.max_power_dbm": 23,
    "sidelink.copies": 1,
    "sidelink.rsrp_dbm": -110,
}


def fill_page(text: str, data: Data) -> str:
    sending, warning = data["everybody"], data["one_source"]
    parts = {
        "802.11p": _missed(sending, [*WITH_802_11P]),
        "NR": _missed(sending, [*WITH_NR]),
        "freshness": _freshness(sending),
        "capacity": _capacity(data["capacity"]),
        "gains": _gains(sending),
        "changes": _changes(sending, data["changes"]),
        "settings": _settings(sending, [*everybody.METHODS]),
        "one source": _one_case(warning[warning["case"] == one_source.BASE]),
        "winners": _winners(warning),
        "broadcast settings": _settings(warning, [*warning.dropna()["method"].unique()]),
    }
    return fill(text, parts)


def half_width(values: "pd.Series[float]") -> float:
    """Of Student's 95 % interval over the seeds."""
    return float(stdtrit(len(values) - 1, 0.975) * values.std() / math.sqrt(len(values)))


def _with_interval(values: "pd.Series[float]") -> str:
    mean = values.mean()
    decimals = min(3, max(0, 2 - math.floor(math.log10(mean)))) if mean else 0
    return f"{mean:.{decimals}f} ±{half_width(values):.{decimals}f}"


def _by(rows: pd.DataFrame, *keys: str) -> dict[Any, pd.DataFrame]:
    return dict(iter(rows.groupby(list(keys) if len(keys) > 1 else keys[0], sort=False)))


def _missed(rows: pd.DataFrame, methods: list[str]) -> str:
    lines = []
    for case, of_case in _by(rows, "case").items():
        own = [of_case[of_case["method"] == method] for method in methods]
        best = min(own, key=lambda runs: runs["missed"].mean())
        cells = [_with_interval(100 * runs["missed"]) for runs in own]
        marked = [f"**{c}**" if runs is best else c for c, runs in zip(cells, own, strict=True)]
        lines.append([case, *marked, f"{100 * best['missed_alone'].mean():.2g}"])
    return table(["Missed, %", *methods, "The best, with the air to itself"], lines)


def _freshness(rows: pd.DataFrame) -> str:
    lines = [
        [method, _with_interval(runs["age_ms"]), _with_interval(runs["pir_p95_ms"])]
        for method, runs in _by(rows[rows["case"] == everybody.BASE], "method").items()
    ]
    return table(["Method", "Age of information, ms", "PIR, 95th percentile, ms"], lines)


def _capacity(rows: pd.DataFrame) -> str:
    lines = []
    for row in rows.set_index("method").loc[[*everybody.METHODS]].reset_index().to_dict("records"):
        low, high = ("-" if pd.isna(row[end]) else f"{row[end]:.0f}" for end in ("low", "high"))
        found = f"under {row['lowest']}" if pd.isna(row["vehicles"]) else f"{row['vehicles']:.0f}"
        lines.append([row["method"], f"**{found}**", low, high, _in_words(row["settings"])])
    return table(["Method", "Vehicles", "Surely holds at", "Surely fails at", "Settings"], lines)


def _gains(rows: pd.DataFrame) -> str:
    """Each is a geometric mean of the seeds' ratios, with its interval."""
    missed = rows.set_index(["case", "method", "seed"])["missed"].sort_index()
    steps = {
        "The receiver: 802.11p to random slots": ("802.11p", "random slots"),
        "The scheduler: random to planned slots": ("random slots", PLANNED),
        "Both": ("802.11p", PLANNED),
        "Sensing: random resources to mode 2": ("random resources", MODE_2),
        "The scheduler: mode 2 to mode 1": (MODE_2, MODE_1),
    }
    cases = {"1 antenna": "1 antenna", "2 antennas": everybody.BASE, "4 antennas": "4 antennas"}

    def cell(case: str, before: str, after: str) -> str:
        ratios = missed[case, before] / missed[case, after]
        mean, half = ratios.map(math.log).mean(), half_width(ratios.map(math.log))
        return "{:.3g} [{:.3g}, {:.3g}]".format(*(math.exp(mean + n * half) for n in (0, -1, 1)))

    lines = [
        [step, *(cell(case, *pair) for case in cases.values())] for step, pair in steps.items()
    ]
    return table(["Times fewer misses", *cases], lines)


def _changes(rows: pd.DataFrame, changes: pd.DataFrame) -> str:
    methods = (CSMA, PLANNED, MODE_2, MODE_1)
    every = pd.concat([rows[rows["case"] == everybody.BASE].assign(change="no change"), changes])
    runs = _by(every, "change", "method")
    lines = [
        [
            change,
            *(
                _with_interval(100 * runs[change, method]["missed"])
                if (change, method) in runs
                else ""
                for method in methods
            ),
        ]
        for change in every["change"].unique()
    ]
    return table(["Missed, %", *methods], lines)


def _in_words(settings: str) -> str:
    chosen = json.loads(settings)
    return ", ".join(
        form.format(chosen[key])
        for key, form in _UNITS.items()
        if key in chosen and chosen[key] != _USUAL.get(key)
    )


def _settings(rows: pd.DataFrame, methods: list[str]) -> str:
    chosen = rows.groupby(["case", "method"])["settings"].first()
    lines = [
        [case, *(_in_words(chosen[case, m]) for m in methods)] for case in rows["case"].unique()
    ]
    return table(["Case", *methods], lines)


def _all_reached(runs: pd.DataFrame) -> str:
    """Seeds can agree by chance, so the interval is never narrower than the binomial one."""
    mean, half = runs["all_reached"].mean(), half_width(runs["all_reached"])
    least, most = binomial_interval(mean, runs["packets"].sum())
    low, high = max(0, min(least, mean - half)), min(1, max(most, mean + half))
    return f"**{mean:.2f}** [{low:.2f}, {high:.2f}]"


def _one_case(rows: pd.DataFrame) -> str:
    lines = [
        [
            *(method, _all_reached(runs), f"{runs['delivery'].mean():.3f}"),
            *(_with_interval(runs[cost]) for cost in COSTS),
        ]
        for method, runs in _by(rows, "method").items()
    ]
    return table(["Method", "All reached", "Delivery", *COSTS.values()], lines)


def _winners(rows: pd.DataFrame) -> str:
    """The contender, beside the best of the broadcasts that are reliable."""
    lines = []
    for case, of_case in _by(rows, "case").items():
        runs = _by(of_case, "method")
        broadcasts = {m: own for m, own in runs.items() if m not in one_source.SCHEDULED}
        least = min(RELIABLE, max(own["all_reached"].mean() for own in broadcasts.values()))
        reliable = [m for m, own in broadcasts.items() if own["all_reached"].mean() >= least]
        relays, cells = runs[one_source.CONTENDER], []
        for cost in COSTS:
            best = min(reliable, key=lambda method: runs[method][cost].mean())
            theirs, ours = runs[best][cost], relays[cost]
            texts = [f"{_with_interval(theirs)} ({best.partition(',')[0]})", _with_interval(ours)]
            gaps = pd.Series(ours.to_numpy() - theirs.to_numpy())
            if abs(gaps.mean()) > half_width(gaps):
                winner = 0 if gaps.mean() > 0 else 1
                texts[winner] = f"**{texts[winner]}**"
            cells.append(" / ".join(texts))
        lines.append([case, *cells, f"{relays['all_reached'].mean():.2f}"])
    return table(["Broadcast / relays", *COSTS.values(), "Relays reach all"], lines)
