"""Captures, as Wireshark's own tshark reads them."""

import io
import shutil
import subprocess

import pandas as pd
import pytest

import emulator
from tests.helpers import ROOT

FIELDS = {
    "time_s": "frame.time_epoch",
    "tx": "wlan.ta",
    "rx": "wlan.ra",
    "number": "wlan.seq",
    "payload": "data.data",
    "kind": "llc.type",
    "checksum": "wlan.fcs.status",
    "power_dbm": "radiotap.txpower",
    "rate_mbps": "radiotap.datarate",
    "complaint": "_ws.expert.message",
    "malformed": "_ws.malformed",
}


def read_by_tshark(run, **options):
    if not shutil.which("tshark"):
        pytest.skip("captures are read with tshark, and there is none on PATH")
    path = emulator.export(run, "out.pcap", force=True, **options)
    fields = [f"-e{field}" for field in FIELDS.values()]
    command = ["tshark", "-n", "-r", path, "-o", "wlan.check_checksum:TRUE", "-Tfields", *fields]
    text = subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL)
    read = pd.read_csv(io.StringIO(text), sep="\t", names=[*FIELDS], dtype={"payload": str})
    assert read[["complaint", "malformed"]].isna().all(axis=None)
    assert set(read["checksum"]) == {1}
    return read


def node(address):
    return str(int(address[3:].replace(":", ""), 16))


def test_broadcasts_have_their_times_senders_and_bytes(run, write):
    rows = "time_s,node,payload_hex\n0.01,3,0x48690a\n0.02,5,\n" + f"0.15,3,{'ff' * 2304}\n"
    keys = {"access.method": "csma", "beacons.rate_hz": 10, "stream.message_bytes": 9, "frames": 3}
    played = run("highway", keys | {"application.recording": write("own.csv", rows)})
    read, sent = read_by_tshark(played), played.transmissions
    assert read["time_s"].tolist() == pytest.approx(sent["time_s"].tolist(), abs=1e-9)
    assert [*map(node, read["tx"])] == sent["tx"].tolist()
    assert (read["payload"].fillna("").str.len() // 2).tolist() == sent["bytes"].tolist()
    assert read["kind"].eq("0x88b6").tolist() == sent["kind"].eq("beacon").tolist()
    assert set(read["payload"][read["number"] == 1]) == {"48690a"}
    assert set(zip(read["power_dbm"], read["rate_mbps"], strict=True)) == {(23, 6)}
    assert len(read_by_tshark(played, frames=range(1, 2))) == sent["frame"].eq(1).sum()


def test_a_trees_links_are_frames_to_one_receiver(comparison):
    played = comparison.runs["ocsi"]
    on = played.links[played.links["power_mw"] > 0]
    starts = played.table("events", kind="transmit").merge(
        on[["frame", "rx"]], left_on=["frame", "peer"], right_on=["frame", "rx"]
    )
    read, names = read_by_tshark(played), played.nodes["node"].unique()
    assert read["time_s"].tolist() == pytest.approx(starts["time_s"].tolist(), abs=2e-9)
    ends = [[names[int(node(address))] for address in pair] for pair in read[["tx", "rx"]].values]
    assert ends == starts[["node", "peer"]].to_numpy().tolist()
    with pytest.raises(emulator.InputError, match="a capture is of one run"):
        emulator.export(comparison, "both.pcap")


@pytest.mark.slow
def test_every_stored_kind_of_run_gives_a_capture():
    folders = [file.parent for file in (ROOT / "tests/results/format-1").rglob("run.json")]
    assert len(folders) > 3
    for folder in folders:
        assert len(read_by_tshark(folder))


def test_a_capture_never_replaces_a_file_of_the_users(comparison, write):
    write("theirs.pcap", bytes.fromhex("4d3cb2a1020004000000000000000000ffff00007f000000"))
    with pytest.raises(emulator.InputError, match="beamcast did not make it"):
        emulator.export(comparison.runs["ocsi"], "theirs.pcap", force=True)
