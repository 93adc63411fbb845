"""What a researcher does in a notebook."""

import networkx as nx
import numpy as np
import pytest

import emulator
from tests.helpers import ROOT

pytestmark = pytest.mark.slow


def test_a_dict_is_a_scenario_as_a_file_is(write):
    text = 'extends = "paper"\nframes = 3\n[radio]\nantennas = 1\n[variants.v]\ncsi.gamma = 0.5\n'
    keys = {"extends": "paper", "name": "s", "frames": 3, "variants": {"v": {"csi.gamma": 0.5}}}
    from_file = emulator.load_scenario(write("s.toml", text))
    for more in ({"radio": {"antennas": 1}}, {"radio.antennas": np.int64(1)}):
        given = keys | more
        assert emulator.load_scenario(given).model_dump() == from_file.model_dump()
        assert given == keys | more
    with pytest.raises(emulator.InputError, match=r"the scenario: .*Did you mean 'radio.antennas'"):
        emulator.load_scenario({"radio": {"antenas": 1}})


def test_the_graphs_of_a_frame_carry_its_rows(comparison):
    run = comparison.runs["ocsi"]
    frame = int(run.frames["outages"].idxmax())
    tree, links = run.tree(frame), run.table("links", frame=frame)
    assert nx.is_arborescence(tree)
    assert nx.shortest_path_length(tree, tree.graph["source"]) == dict(tree.nodes(data="hop"))
    assert {(tx, rx): own for tx, rx, own in tree.edges(data="outage")} == dict(
        zip(zip(links["tx"], links["rx"], strict=True), links["outage"], strict=True)
    )
    for tx, rx, distance_m in tree.edges(data="distance_m"):
        ends = (tree.nodes[tx]["pos"], tree.nodes[rx]["pos"])
        assert np.hypot(*np.subtract(*ends)) == pytest.approx(distance_m)

    graph, expected = run.collision_graph(frame), nx.line_graph(tree.to_undirected())
    assert nx.utils.graphs_equal(
        nx.Graph([*nx.relabel_nodes(graph, frozenset).edges]),
        nx.Graph([*nx.relabel_nodes(expected, frozenset).edges]),
    )
    slot = dict(graph.nodes(data="slot"))
    assert all(slot[one] is None or slot[one] != slot[other] for one, other in graph.edges)
    with pytest.raises(emulator.InputError, match="there is no frame 99"):
        run.tree(99)


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    over = {
        "csi.gamma": [0.001, 0.1],
        "radio.max_power_dbm": [20, 25],
        "csi.mode": ["ocsi", "gpcsi"],
    }
    scenario = emulator.load_scenario("paper", {"frames": 3})
    return emulator.sweep(scenario, tmp_path_factory.mktemp("grid"), over=over, seeds=2, jobs=1)


def test_any_figure_is_drawn_against_any_key_with_panels_for_a_further_one(grid):
    left, right = emulator.figure(grid, "latency_p95_ms").axes
    assert [left.get_title(), right.get_title()] == ["CSI mode: ocsi", "CSI mode: gpcsi"]
    assert (left.get_xlabel(), left.get_xscale()) == ("CSI error", "log")
    assert left.get_ylabel() == "Latency, 95th percentile (ms)"

    options = {"against": "radio.max_power_dbm", "panels": "csi.gamma"}
    right = emulator.figure(grid, "delivery_ratio", **options).axes[1]
    assert (right.get_xlabel(), right.get_xscale()) == ("Transmit power (dBm)", "linear")
    rows = grid.summary.query("`csi.gamma` == 0.1 and `csi.mode` == 'ocsi'")
    line, _, (bars,) = right.containers[0]
    assert [*line.get_ydata()] == rows["delivery_ratio"].tolist()
    ends = rows[["delivery_ratio_ci_low", "delivery_ratio_ci_high"]].to_numpy()
    assert np.array(bars.get_segments())[:, :, 1] == pytest.approx(ends)
    with pytest.raises(emulator.InputError, match=r"not over that key.*'csi.gamma'"):
        emulator.figure(grid, against="csi.gama")


def test_a_sweeps_summary_has_every_figure_with_students_interval(grid):
    own = grid.results.iloc[:2]["latency_p95_ms"]
    first = grid.summary.iloc[0]
    assert first["latency_p95_ms_ci_high"] == pytest.approx(own.mean() + 12.7062 * own.sem())
    assert {"latency_mean_ms_ci_low", "delivery_ratio_ci_low", "link_outage"} <= set(first.index)


def test_the_latency_distribution_is_that_of_the_deliveries(comparison):
    run = comparison.runs["ocsi"]
    latency_ms = 1e3 * (run.deliveries["received_s"] - run.deliveries["created_s"]).dropna()
    x, y = emulator.figure(comparison, "latency").axes[0].lines[0].get_data()
    assert y[-1] == pytest.approx(run.summary["delivery_ratio"])
    middle = len(x) // 2
    assert y[middle] / y[-1] == pytest.approx((latency_ms <= x[middle] * 1.0005).mean())
    dots = emulator.figure(comparison, "link_outage").axes[0].lines[0].get_xdata()
    assert [*dots] == comparison.summary["link_outage"].tolist()


def test_the_network_figure_shows_the_buildings(run):
    played = run("junction", {"frames": 1})
    (drawn,) = emulator.figure(played, "network").axes[0].collections
    corners = (ROOT / "scenarios/junction.poly.xml").read_text()
    assert len(drawn.get_paths()) == corners.count("<poly ") == 4
    x, y = drawn.get_paths()[0].vertices[0]
    assert f"{x:g},{y:g}" in corners


def test_results_show_as_tables_and_figures_as_pictures(comparison, grid):
    run = comparison.runs["ocsi"]
    cell = "{:.4g} [{:.4g}, {:.4g}]".format(
        run.summary["connectivity"], *run.summary["connectivity_ci"]
    )
    assert cell in run._repr_html_()
    assert cell in comparison._repr_html_()
    assert grid._repr_html_().count("<tr") == 1 + 8
    assert emulator.figure(run)._repr_png_().startswith(b"\x89PNG")


def test_progress_may_be_a_function():
    calls, scenario = [], emulator.load_scenario("paper", {"frames": 2})
    emulator.run(scenario, progress=lambda *told: calls.append(told))
    emulator.sweep(scenario, seeds=1, progress=lambda *told: calls.append(told))
    assert calls == [("paper", n, 2) for n in range(3)] + [("points", n, 1) for n in range(2)]


def test_the_example_notebook_runs_and_shows_tables_bars_and_figures(tmp_path):
    import nbclient
    import nbformat

    notebook = nbformat.read(ROOT / "examples/workbench.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=tmp_path, timeout=300)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    pages = [output["data"].get("text/html", "") for output in outputs if "data" in output]
    assert sum("<table" in page for page in pages) >= 3
    assert any("<progress" in page for page in pages)
    assert sum("image/png" in output.get("data", ()) for output in outputs) >= 3
    assert not [output["text"] for output in outputs if output.get("name") == "stderr"]


def test_shares_near_one_and_values_close_together_can_be_read(tmp_path):
    keys = {"access.method": "csma", "stream.load": 0, "beacons.rate_hz": 10, "duration_s": 1}
    sweep = emulator.sweep(keys, tmp_path / "s", over={"beacons.bytes": [100, 500, 505]}, jobs=1)
    (axes,), prr = emulator.figure(sweep, "beacon_prr").axes, sweep.summary["beacon_prr"]
    assert 0.8 < axes.get_ylim()[0] < prr.min() < 1 < axes.get_ylim()[1]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["100", "500", ""]


def test_panels_of_a_square_network_show_the_same_ground_and_keep_their_titles():
    results = emulator.compare({"extends": "paper", "frames": 1}, "square", jobs=1)
    drawn = emulator.figure(results, "network")
    drawn.draw_without_rendering()
    assert all(axes.title.get_window_extent().y1 <= drawn.bbox.y1 for axes in drawn.axes)
    views = [axes.viewLim.bounds for axes in drawn.axes]
    assert views[1:] == [pytest.approx(views[0], rel=0.01)] * 2
