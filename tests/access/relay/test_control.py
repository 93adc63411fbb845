import numpy as np
import pytest

import emulator
from emulator.access.control.routes import control_routes
from emulator.channel.quantising import fidelity, quantised_scatter
from tests.helpers import complex_normal

PAID = {"csi.cost": "airtime"}
CHAIN = [0, 5, 10]  # control has to go from neighbour to neighbour


def airtime_ms(bits):
    """At 6 Mbit/s, 48 bits fill a symbol."""
    return 0.04 + 0.008 * np.ceil((22 + 8 * (38 + np.ceil(bits / 8))) / 48)


@pytest.mark.parametrize(
    ("feedback", "pilots", "each_bits"),
    [
        ("positions", 0, 2 + 32),
        ("gains", 3, 34 + 2 * (2 + 8)),
        ("matrices", 6, 34 + 2 * (2 + 9 * 8)),
    ],
)
def test_control_is_counted_as_by_hand(on_line, feedback, pilots, each_bits):
    run = on_line(CHAIN, csi__feedback=feedback, radio__antennas=2, channel__fading="none")
    (row,) = run.table("control").to_dict("records")
    assert (row["pilots"], row["report_bits"]) == (pilots, 3 * each_bits)
    assert row["pilots_ms"] == pytest.approx(0.008 * pilots)
    assert row["reports_ms"] == pytest.approx(airtime_ms(each_bits) + airtime_ms(2 * each_bits))
    assert row["order_bits"] == 8 + len(run.transmissions) * (2 + 8 + 8 + 5 * 8)
    assert row["orders_ms"] == pytest.approx(2 * airtime_ms(row["order_bits"]))
    assert run.summary["control_bits_per_frame"] == row["report_bits"] + row["order_bits"]
    total_ms = row["pilots_ms"] + row["reports_ms"] + row["orders_ms"]
    assert run.summary["control_airtime_ms"] == pytest.approx(total_ms)


def test_a_tree_reports_the_matrices_that_it_asks_for(run):
    summary = run("highway", {"frames": 5}).summary
    assert summary["control_bits_per_frame"] == pytest.approx(
        summary["mean_csi_reports"] * 256, rel=0.1
    )
    assert summary["mean_csi_age_ms"] == pytest.approx(0.2)


def test_routes_take_the_fewest_hops_and_join_a_node_that_is_out_of_reach():
    x = np.array([0, 1, 2, 3, 4, 9.0])
    tree, routes = control_routes(
        np.arange(6),
        np.column_stack((x, 0 * x)),
        np.ones(6),
        0,
        lambda a, b: 1.0 * (abs(x[a] - x[b]) <= 2),
        1,
    )
    assert tree.hops == {0: 0, 1: 1, 2: 1, 3: 2, 4: 2, 5: 3}
    assert (routes.carried.tolist(), routes.forwarders) == ([1, 4, 1, 2, 1], 3)


@pytest.mark.parametrize(("bits", "error"), [(1, 0.3634), (2, 0.1188), (3, 0.03744), (4, 0.01154)])
def test_the_quantiser_is_about_as_good_as_the_best_uniform_one(bits, error):
    """The errors are those of Max (1960)."""
    assert 1 - fidelity(bits) ** 2 == pytest.approx(error, rel=0.02)
    true = complex_normal(np.random.default_rng(1), 50_000, 4)
    rounded = quantised_scatter(true, bits)
    assert len(np.unique(rounded.real)) == 2**bits
    assert (abs(rounded) ** 2).mean() == pytest.approx(1, abs=0.01)
    assert (rounded * true.conj()).real.mean() == pytest.approx(fidelity(bits), abs=0.01)


def test_few_bits_make_a_report_worse_and_the_belief_knows(run):
    keys = {**PAID, "frames": 2, "frame.period_ms": 200, "csi.bits": 1}
    assert run("paper", keys).links["gamma"].tolist() == pytest.approx([1 - 0.96 * 2 / np.pi] * 58)


@pytest.mark.parametrize("feedback", ["gains", "positions"])
def test_a_tree_without_matrices_knows_nothing_of_the_scatter(run, feedback):
    result = run(
        "highway", {"frames": 4, "csi.feedback": feedback, "scheduler.algorithm": "robust"}
    )
    assert (set(result.links["gamma"]), set(result.frames["csi_reports"])) == ({1}, {0})
    assert result.summary["link_outage"] < 0.2


def test_a_paid_report_is_as_old_as_control_takes(run):
    result = run("highway", {**PAID, "frames": 4})
    control = result.table("control")
    airtime_s = control[["pilots_ms", "reports_ms", "orders_ms"]].sum(axis=1) / 1e3
    assert airtime_s.min() > 0.02
    assert control["csi_age_s"].tolist() == pytest.approx((airtime_s + 0.0002).tolist(), abs=2e-4)
    assert (result.summary["control_overruns"], result.info["data_ms"]) == (0, 1)


def test_control_that_does_not_fit_gives_older_reports_and_says_so(cli):
    keys = ["--set=csi.cost=airtime", "--set=frames=30", "--set=frame.period_ms=10"]
    done = cli("run", "highway", *keys, "-o", "o")
    assert ("does not fit its period" in done.err, "does not fit" in done.out) == (True, True)
    run = emulator.open_results("o")
    control = run.table("control")
    assert control[["pilots_ms", "reports_ms", "orders_ms"]].sum(axis=1).max() < 9.5
    assert control["csi_age_s"][12:].min() > 0.04
    assert run.frames["unreached"].sum() == 0


@pytest.mark.filterwarnings("ignore:network.range_m")
def test_between_frames_that_are_back_to_back_control_takes_time_from_data(run):
    result = run(
        "paper",
        {
            **PAID,
            "frames": 3,
            "csi.feedback": "positions",
            "csi.base_rate_mbps": 6,
            "network.range_m": 9,
        },
    )
    data_ms = result.info["data_ms"]
    assert 5 <= data_ms <= 10 - result.summary["control_airtime_ms"]
    assert result.frames["threshold_db"][0] == pytest.approx(10 * np.log10(2 ** (25 / data_ms) - 1))
    ends_s = result.table("events", kind="frame_end")["time_s"]
    assert ends_s.tolist() == pytest.approx([data_ms / 1e3 + n * 0.01 for n in range(3)])


def test_orders_that_can_never_fit_are_refused(cli):
    done = cli("check", "highway", "--set=csi.cost=airtime", "--set=frame.period_ms=1")
    assert (done.code, "frame.period_ms" in done.err) == (2, True)
