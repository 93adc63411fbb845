"""All the measures that there are, and a run's summary of them."""

import difflib
import math
import re
from collections.abc import Iterable, Mapping
from copy import copy
from typing import Any

import pandas as pd

from emulator.access.registry import methods
from emulator.common.errors import suggest
from emulator.measures import applications, beacons, goodput, packets, reception
from emulator.measures.accounts import Accounts
from emulator.measures.measure import Family, Measure, Values, count, family
from emulator.measures.samples import Sample


@family(
    count("frames", "frames", rank=96),
    count("frames_with_network", "frames with a network", rank=97),
    Measure("mean_network_nodes", "nodes in the network", form=".4g", rank=94),
    Measure("mean_nodes", "nodes present", form=".4g", rank=95),
)
def network(run: Accounts) -> Values:
    """A frame after the warm-up has a network if two or more of its nodes belong to one, the source
    included. The means are over those frames. With `network.range_m` and messages from several
    nodes, the network is all that sent or were sent anything."""
    found = {"frames": len(run.frames), **run.network_size()}
    if len(run.messages) and run.keys["network"]["range_m"]:
        found |= run.senders_network()
    return found


COMMON = (
    *(network, reception.deliveries, packets.by_packet, reception.delays, reception.ratios),
    *(beacons.beacons, beacons.beacon_range, beacons.beacon_freshness, goodput.goodput),
    *(applications.messages, applications.message_reception, applications.message_freshness),
    *(applications.trips, applications.datagrams),
)


def all_families() -> list[Family]:
    own = (family for method in methods() for family in method.load("accounts").families)
    return list({family.work_out: family for family in (*COMMON, *own)}.values())


def all_measures() -> dict[str, Measure]:
    """By key: those that have a rank in its order, and then the others."""
    every = (measure for family in all_families() for measure in family.measures)
    return {m.key: m for m in sorted(every, key=lambda measure: measure.rank or math.inf)}


def main_measures() -> list[Measure]:
    """Those that can lead a table."""
    return [measure for measure in all_measures().values() if measure.rank and measure.better]


def measure_of(key: str) -> Measure:
    """Also of a column that none declares, such as one of a method that is not registered here."""
    return all_measures().get(key) or Measure(key, key.replace("_", " "))


def suggest_measure(word: str, known: Iterable[str], noun: str = "measures") -> str:
    """The nearest in spelling, or else the first whose title has this word, such as "CBR"."""
    keys = list(known)
    for key in () if difflib.get_close_matches(word, keys) else keys:
        if word.lower() in re.findall(r"\w+", measure_of(key).title.lower()):
            return f"Did you mean '{key}'?"
    return suggest(word, keys, noun)


def summarise(run: Accounts, stored: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """With every method's keys. What a `stored` summary has is not worked out again."""
    summary: dict[str, Any] = {}
    for measure in all_measures().values():
        summary |= {**dict.fromkeys(measure.keys), measure.key: copy(measure.otherwise)}
    for measures, work_out in (*COMMON, *run.families):
        if stored and all(key in stored for measure in measures for key in measure.keys):
            continue
        for key, found in work_out(run).items():
            if isinstance(found, Sample):
                summary[key] = found.value
                summary[f"{key}_ci"] = list(found.interval) if found.interval else None
            else:
                summary[key] = found
    return {**summary, **(stored or {})}


def flat_summary(summary: Mapping[str, Any]) -> dict[str, Any]:
    """With only single values, as a row of a table."""
    row: dict[str, Any] = {}
    measures = all_measures()
    for key, value in summary.items():
        if key.endswith("_ci"):
            row[f"{key}_low"], row[f"{key}_high"] = value or (math.nan, math.nan)
        elif key in measures and measures[key].is_table:
            prefix, names = measures[key].columns
            row |= {f"{prefix}_{name}": value.get(name, 0) for name in names}
        elif not isinstance(value, list | dict):
            row[key] = math.nan if value is None else value
    return row


def leading(rows: pd.DataFrame, most: int | None = 6) -> list[Measure]:
    """The measures that best tell these flat summaries apart.

    A method's own measure is no ground to compare on, unless every row has it. Nor is one that
    only one row has.
    """
    common = {measure.key for family in COMMON for measure in family.measures}
    measured = rows.dropna(axis=1, how="all")
    found = [m for m in main_measures() if m.key in measured and (m.beside or m.key) in measured]
    fair = [m for m in found if m.key in common or measured[m.key].notna().all()]
    compared = [m for m in fair if measured[m.key].count() > 1]
    return (compared or fair or found)[:most]


def charted(rows: pd.DataFrame, most: int | None = 6) -> list[str]:
    """The leading measures, less those that are marks in another's panel."""
    measures = leading(rows, most)
    marks = {key for measure in measures for key in (measure.ceiling, measure.bound)}
    return [measure.key for measure in measures if measure.key not in marks]
