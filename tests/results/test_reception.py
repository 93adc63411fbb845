from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from emulator.measures.reception import delays, ratios

NAN = np.nan
COLUMNS = ["packet", "node", "status", "created_s", "received_s", "hops", "distance_m"]


def of_parts(parts):
    run = SimpleNamespace(counted_parts=lambda *_: parts, messages=[], has_hops=True)
    return delays.work_out(run) | ratios.work_out(run)


def reception(table):
    """However the packets are split into parts, the figures must be the same."""
    whole = of_parts([table])
    for size in (1, 2, 7):
        assert of_parts([part for _, part in table.groupby(table["packet"] // size)]) == whole
    return whole


def deliveries(**received_s):
    """A packet every second. NaN is lost, and None is no row. The nodes are 1, 2, ... hops away."""
    rows = [
        (packet, node, "lost" if np.isnan(time) else "delivered", packet, time, hops, 30.0 * hops)
        for hops, (node, times) in enumerate(received_s.items(), start=1)
        for packet, time in enumerate(times)
        if time is not None
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


def test_ratios_are_totals_and_not_means_of_ratios():
    table = deliveries(a=[0.1, 1.1, 2.1, 3.1], b=[NAN, None, None, None]).assign(hops=1)
    found = reception(table)
    assert found["reception_by_hop"] == [{"hops": 1, "received": 4, "intended": 5, "ratio": 0.8}]
    bins = [(row["from_m"], row["to_m"], row["ratio"]) for row in found["reception_by_distance"]]
    assert bins == [(30, 35, 1), (60, 65, 0)]


def test_a_loss_lengthens_the_time_between_receptions():
    found = reception(deliveries(a=[0.1, NAN, NAN, 3.1], b=[0.2, NAN, NAN, NAN]))
    assert found["inter_reception_p50_ms"] == pytest.approx(3000)
    assert found["latency_p50_ms"] == pytest.approx(100)


def test_all_are_informed_when_the_last_has_this_packet_or_a_later_one():
    a, left = [0.1, 1.1, 2.1, 3.1, 4.1], [NAN, None, None, None, 4.3]
    found = reception(deliveries(a=a, b=[NAN, NAN, 2.5, 3.5, 4.5], left=left))
    assert (found["all_informed_p50_ms"], found["all_informed_p99_ms"]) == (1500, 2500)
    assert reception(deliveries(a=a, never=[NAN] * 5))["all_informed_p50_ms"] is None


def test_bursts_add_up_and_the_measures_are_shown(cli, comparison):
    run = comparison.runs["ocsi"]
    pattern = "".join(" " if connected else "x" for connected in run.frames["connected"])
    lengths = pd.Series([str(len(burst)) for burst in pattern.split()])
    assert run.summary["outage_bursts"] == lengths.value_counts().to_dict()
    assert run.summary["outage_burst_max_frames"] == lengths.astype(int).max()
    first = run.summary["reception_by_hop"][0]
    assert (
        f"{first['ratio']:.3f} of {first['intended']}"
        in cli("inspect", comparison.path, "--measures").out
    )


def test_time_outside_the_network_is_no_gap_and_unreached_nodes_have_a_row():
    found = reception(deliveries(a=[0.1, 1.1, None, None, 4.1, 5.1]).assign(hops=[1, 1, 1, NAN]))
    assert found["inter_reception_p99_ms"] == pytest.approx(1000)
    assert {row["hops"]: row["intended"] for row in found["reception_by_hop"]} == {None: 1, 1: 3}


def test_percentiles_are_numpys_even_when_packets_overtake():
    times = np.arange(40) + np.random.default_rng(0).integers(1, 50, (3, 40)) / 10
    found = reception(deliveries(**dict(zip("abc", times.tolist(), strict=True))))
    for name, values in {
        "latency": times - np.arange(40),
        "inter_reception": np.diff(np.sort(times)),
    }.items():
        figures = [found[f"{name}_p{percent}_ms"] for percent in (50, 95, 99)]
        assert figures == pytest.approx(1e3 * np.percentile(values, (50, 95, 99)))
