"""A large trace through the cache, against the same trace read as a stream."""

import os
import tracemalloc

import numpy as np
import pytest

import emulator
from emulator.common import limits
from emulator.common.errors import collected_warnings
from emulator.experiments.positions import trace_facts
from emulator.inputs import cache
from emulator.mobility.traces import fcd_xml, index
from tests.helpers import CASES, ROOT, S, fcd, load, where


@pytest.fixture
def all_are_large(monkeypatch, tmp_path):
    def switch_on():
        monkeypatch.setattr(cache, "LARGE_BYTES", 0)
        monkeypatch.setattr(index, "GROUP_SAMPLES", 700)
        monkeypatch.setenv("BEAMCAST_CACHE", str(tmp_path / "cache"))
        return tmp_path / "cache" / "traces"

    return switch_on


@pytest.fixture
def rough(write):
    """In no order, with teleports, strays, gaps, stops, lost fixes and positions that are stale."""
    random, rows = np.random.default_rng(3), []
    for node in range(12):
        xy, course = random.uniform(0, 500, 2), 0.0
        for time in range(first := 25 * node, first + 300):
            speed, course = 10.0 * (time % 170 < 60 + 9 * node), course + random.normal(0, 0.2)
            xy = xy + speed * np.array([np.cos(course), np.sin(course)])
            xy += 900 * (random.random() < 0.01)
            if node % 3 or time % 50 == 0 or time == first:
                shown = xy + 2000 * (random.random() < 0.01)
            place = "," if random.random() < 0.02 else f"{shown[0]:.2f},{shown[1]:.2f}"
            rows += [f"{time},v{node},{place},{speed}"] * (not 200 + node < time < 215 + node)
    return write("rough.csv", "\n".join(["time,id,x,y,speed", *random.permutation(rows), ""]))


def seen(path, **keys):
    with collected_warnings() as told:
        movement = load(path, **keys)
    tracks, times_ns = movement.tracks, np.arange(0, min(movement.end_ns, 40 * S), S // 3)
    poses = [tracks.poses(tracks.present(time_ns), time_ns) for time_ns in times_ns]
    stays = {name: movement.stay_ns.get(name) for name in tracks.names}
    facts = (tracks.names, [*tracks.enter_ns], [*tracks.last_ns], movement.start_ns, stays, told)
    return facts, [np.concatenate(column) for column in zip(*poses, strict=True)]


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"span_s": 20, "start_s": 190},
        {"span_s": 5, "start_s": 333.5},
        {"span_s": 30, "source": "v7"},
        {"span_s": 30, "start_s": 260, "area_m": [0, 0, 2500, 2500]},
        {"span_s": 30, "start_s": 290, "jumps": False, "max_gap_s": 4},
    ],
)
def test_a_window_from_the_cache_is_the_window_from_the_file(rough, all_are_large, keys):
    facts, poses = seen(rough, **keys)
    all_are_large()
    for _ in ("made", "kept"):
        own_facts, own_poses = seen(rough, **keys)
        assert own_facts == facts
        for ours, theirs in zip(own_poses, poses, strict=True):
            assert ours == pytest.approx(theirs, abs=1e-8)


def test_the_facts_of_a_trace_are_the_same_group_by_group(rough, all_are_large):
    names = ("fcd_meso.xml", "gps_zero_fix.csv", "track.gpx", "fcd_teleport_in_one_step.xml")
    files = [rough, ROOT / "scenarios/junction.fcd.xml.gz", *(CASES / "traces" / n for n in names)]

    def facts():
        with collected_warnings() as told:
            return [trace_facts(emulator.load_scenario({}, trace=file)) for file in files], told

    whole = facts()
    all_are_large()
    assert facts() == whole == facts()


def convoy(x_m, vehicles=2, steps=200):
    return fcd({t: {n: (x_m + t, n) for n in range(vehicles)} for t in range(steps)})


def test_no_window_reads_the_file_again_until_it_changes(write, all_are_large, monkeypatch):
    all_are_large()
    path, reads, batches = write("t.xml", convoy(100)), [], fcd_xml.FcdXml.batches
    monkeypatch.setattr(fcd_xml.FcdXml, "batches", lambda own: reads.append(1) or batches(own))
    assert where(load(path, 5), 1)["0"] == (101, 0)
    reads.clear()
    assert where(load(path, 5, start_s=150), 151)["0"] == (251, 0)
    assert not reads

    before = path.stat()
    path.write_text(convoy(200))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert path.stat().st_size == before.st_size
    assert where(load(path, 5), 1)["0"] == (201, 0)


def test_a_damaged_full_or_unwritable_cache_does_no_harm(write, all_are_large, monkeypatch):
    folder, path = all_are_large(), write("t.xml", convoy(100))
    load(path, 5)
    for number, damaged in enumerate(sorted(folder.iterdir())):
        damaged.write_bytes(damaged.read_bytes()[:-9])
        assert where(load(path, 5), 1)["1"] == (101, 1)
        assert where(load(path, 5, start_s=number + 1), number + 1)["1"] == (101 + number, 1)
    monkeypatch.setattr(limits, "MOST_CACHED_BYTES", 1)
    (folder / "mine.txt").write_text("kept")
    assert where(load(path, 5, start_s=97), 100)["1"] == (200, 1)
    assert len([*folder.glob("*.kept")]) <= 3
    assert (folder / "mine.txt").exists()
    monkeypatch.setenv("BEAMCAST_CACHE", str(path))
    assert where(load(path, 5, start_s=98), 100)["1"] == (200, 1)


def test_positions_holds_only_a_group_of_nodes_at_a_time(write, all_are_large):
    all_are_large()
    peaks = []
    for vehicles in (10, 40):
        path = write(f"{vehicles}.xml", convoy(0, vehicles, 700))
        load(path, 1)
        tracemalloc.start()
        assert trace_facts(emulator.load_scenario({}, trace=path))["at_a_time"] == [vehicles] * 2
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]
