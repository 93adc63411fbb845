"""The stored tables, checked against each other and against the stored channels."""

import numpy as np
import pandas as pd
import pytest

from tests.helpers import reference_sinr


def each_frame(comparison):
    for run in comparison.runs.values():
        for frame, links in run.links.groupby("frame"):
            yield run, run.frames.iloc[frame], links, run.channels(frame)


def test_every_sinr_and_cause_follows_from_the_stored_channels(comparison):
    causes = set()
    for _, frame, links, z in each_frame(comparison):
        assert (links["tx"].tolist(), links["rx"].tolist()) == (list(z["tx"]), list(z["rx"]))
        assert links["slot"].fillna(-1).tolist() == list(z["slot"])
        assert links["power_mw"].tolist() == list(z["power_mw"])
        for k, link in enumerate(links.itertuples()):
            causes.add(link.cause)
            if pd.isna(link.sinr_db):
                assert link.cause in ("too_weak", "no_slot", "node_left")
                continue
            power = z["cutoff_power_mw"] if link.outage else z["power_mw"]
            sinr_db = 10 * np.log10(reference_sinr(z["H"], z["beam"], power, k, z["noise_mw"]))
            assert link.sinr_db == pytest.approx(sinr_db, abs=1e-6)
            assert link.outage == (sinr_db < frame["threshold_db"] - 1e-6)
            alone = power[k] * np.linalg.norm(z["H"][k, k] @ z["beam"][k]) ** 2 / z["noise_mw"]
            if link.outage:
                passes_alone = 10 * np.log10(alone) >= frame["threshold_db"]
                assert (link.cause == "interference") == passes_alone
    assert "interference" in causes
    assert causes & {"fading", "crowded_out"}


def test_no_slot_holds_colliding_links_and_no_power_exceeds_the_limit(comparison):
    for run, frame, links, z in each_frame(comparison):
        for _, slot in links.groupby("slot"):
            assert len({*slot["tx"], *slot["rx"]}) == 2 * len(slot)
        limit = 10 ** (run.info["scenario"]["radio"]["max_power_dbm"] / 10)
        assert max(links["planned_power_mw"].max(), z["cutoff_power_mw"].max()) <= limit
        assert np.linalg.norm(z["beam"], axis=1) == pytest.approx(1)
        shared = (z["slot"][:, None] == z["slot"]) & (z["slot"] >= 0)
        assert np.array_equal(abs(z["H"]).sum(axis=(2, 3)) > 0, shared)
        assert frame["power_mw"] == pytest.approx(links["power_mw"].sum() / frame["slots"])
        assert frame["connected"] == (not links["outage"].any())


def test_a_packet_moves_only_from_a_node_that_has_it_and_only_once(comparison):
    for run in comparison.runs.values():
        has = {}
        for event in run.events.dropna(subset="packet").itertuples():
            if event.kind == "transmit":
                assert has[event.packet, event.node] <= event.time_s
            elif event.kind in ("packet_created", "receive"):
                assert (event.packet, event.node) not in has
                has[event.packet, event.node] = event.time_s
        assert run.events["time_s"].is_monotonic_increasing
        assert not run.deliveries.duplicated(["packet", "node"]).any()
        for row in run.deliveries.itertuples():
            if row.status == "delivered":
                assert row.received_s == has[row.packet, row.node] > row.created_s
            else:
                assert (row.packet, row.node) not in has


def test_a_loss_names_a_link_that_failed_with_that_packet(comparison):
    run = comparison.runs["ocsi"]
    lost = run.deliveries.dropna(subset="lost_tx")
    failed = run.links[run.links["outage"]].dropna(subset="packet")
    blamed = set(
        map(tuple, lost[["lost_frame", "lost_tx", "lost_rx", "packet", "cause"]].to_numpy())
    )
    assert blamed
    assert blamed <= set(map(tuple, failed[["frame", "tx", "rx", "packet", "cause"]].to_numpy()))


def test_the_summary_restates_the_tables(comparison):
    for run in comparison.runs.values():
        summary, status = run.summary, run.deliveries["status"]
        low, high = summary["connectivity_ci"]
        assert low <= summary["connectivity"] == run.frames["connected"].mean() <= high
        assert summary["connectivity"] <= summary["connectivity_ceiling"]
        assert summary["mean_power_mw"] == pytest.approx(run.links["power_mw"].sum() / 5 / 25)
        assert summary["delivery_ratio"] == (status[status != "in_flight"] == "delivered").mean()
        if run.info["scenario"]["name"] == "paper":
            rates = 1 - run.links.groupby(["tx", "rx"])["outage"].mean()
            assert summary["connectivity_product"] == pytest.approx(rates.prod())


def test_the_modes_share_trees_channels_and_ceiling(comparison):
    ocsi, lpcsi, gpcsi = comparison.runs.values()
    assert ocsi.links["slot"].equals(lpcsi.links["slot"])
    assert ocsi.links[["frame", "tx", "rx"]].equals(gpcsi.links[["frame", "tx", "rx"]])
    assert ocsi.nodes.equals(gpcsi.nodes)
    assert ocsi.frames["feasible"].equals(gpcsi.frames["feasible"])
    compared = 0
    for frame in range(25):
        a, b, c = (run.channels(frame) for run in (ocsi, lpcsi, gpcsi))
        assert np.array_equal(a["H"], b["H"])
        same_slot = np.flatnonzero((a["slot"] == c["slot"]) & (a["slot"] >= 0))
        both = np.ix_(same_slot, same_slot)
        assert np.array_equal(a["H"][both], c["H"][both])
        compared += len(same_slot)
    assert compared > 100
