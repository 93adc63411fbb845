"""Paired differences between the runs of a comparison, which share their channels."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from emulator.measures.accounts import Accounts
from emulator.measures.catalogue import COMMON, all_measures
from emulator.measures.samples import Sample

Rows = list[dict[str, Any]]


def paired_differences(runs: Mapping[str, Accounts]) -> dict[str, Rows]:
    """For each two runs and each measure with an interval, the later minus the earlier."""
    by_time = any(run.is_on_demand for run in runs.values())
    samples = {label: _samples(run, by_time) for label, run in runs.items()}
    measures = all_measures()
    found: dict[str, Rows] = {"differences": [], "packet_differences": [], "frame_differences": []}
    for baseline, run in combinations(runs, 2):
        for key in (key for key in samples[run] if key in samples[baseline]):
            pair = [samples[label][key].series for label in (baseline, run)]
            one, other = pd.concat(pair, axis=1, join="inner").dropna().to_numpy(float).T
            is_connectivity = key == "connectivity"  # which has a list, and counts, of its own
            if len(one) < (1 if is_connectivity else 2):
                continue
            memory = max(own[key].memory for own in samples.values() if key in own)
            low, high = samples[run][key].paired(one, other, memory)
            names = {"run": run, "baseline": baseline}
            row: dict[str, Any] = {
                "difference": float((other - one).mean()),
                "low": low,
                "high": high,
            }
            if is_connectivity:
                better, worse = int(np.sum(other > one)), int(np.sum(other < one))
                counts = {"frames_better": better, "frames_worse": worse, "frames": len(one)}
                found["differences"].append({**names, **row, **counts})
            else:
                unit = measures[key].per
                row = {"figure": key, **row, f"{unit}s": len(one)}
                found[f"{unit}_differences"].append({**names, **row})
    return found


def every_difference(info: Mapping[str, Any]) -> Rows:
    """From comparison.json, each with its `figure`."""
    connectivity = [{**row, "figure": "connectivity"} for row in info.get("differences", ())]
    return [*connectivity, *info.get("frame_differences", ()), *info.get("packet_differences", ())]


def _samples(run: Accounts, frames_by_time: bool) -> dict[str, Sample]:
    """With each series indexed by what makes two frames, or two packets, a pair."""
    pairing = {
        "frame": run.frames.set_index("frame", drop=False)[
            ["time_s" if frames_by_time else "frame"]
        ],
        "packet": _packet_names(run),
    }
    found = {}
    for measures, work_out in (*COMMON, *run.families):
        units = {measure.key: measure.per for measure in measures if measure.per}
        for key, sample in work_out(run).items() if units else ():
            if key in units:
                names = pd.MultiIndex.from_frame(pairing[units[key]].reindex(sample.series.index))
                found[key] = sample._replace(series=sample.series.set_axis(names))
    return found


def _packet_names(run: Accounts) -> pd.DataFrame:
    """When each was created, who sent it if it is a message, and its place among such packets."""
    created = [
        part.groupby("packet").first() for part in run.parts("deliveries", "packet", "created_s")
    ]
    names = pd.concat(created) if created else pd.DataFrame(columns=["created_s"])
    origins = run.whole("messages", "packet", "origin").dropna().set_index("packet")["origin"]
    names["origin"] = origins.reindex(names.index).fillna("").astype(object)
    return names.assign(nth=names.groupby(["created_s", "origin"]).cumcount())
