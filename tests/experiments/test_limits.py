"""Input past a limit is refused, with the limit named, in a process that may not use 2 GB."""

import gzip
import json
import subprocess
import sys

import pytest

from emulator.common import limits
from tests.helpers import ROOT, fcd

CAPPED = """
import contextlib, io, json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
from emulator.cli.main import main
for command in json.load(sys.stdin):
    with contextlib.redirect_stderr(io.StringIO()) as told:
        try:
            main(command.split())
        except SystemExit as stop:
            print(json.dumps([stop.code, told.getvalue()]))
"""
LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(10))


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
@pytest.mark.slow
def test_each_limit_is_named(write, tmp_path):
    for n in range(60):
        write(f"{n}.toml", f'extends = "{n + 1}.toml"')
    blanks = gzip.compress(b" " * 10**7)
    write("bomb.xml.gz", gzip.compress(b"<fcd-export>") + blanks * 1000)
    write("bomb.csv.gz", gzip.compress(b"time,id,x,y\n") + blanks * 1000)
    write("bomb.toml", blanks * 1000)
    write("many.csv", "id,x,y\n" + "".join(f"{n},{n},0\n" for n in range(20_000)))
    write("crowd.xml", fcd({t: {n: (n, t) for n in range(10_001)} for t in (0, 1)}))
    write("ages.xml", fcd({t: {"a": (t, 0), "b": (t, 5)} for t in (0, 10**8)}))
    write("laughs.xml", f'<!DOCTYPE a [<!ENTITY e0 "ha">{LAUGHS}]><fcd-export>&e10;</fcd-export>')
    write(
        "fetch.xml",
        f'<!DOCTYPE a [<!ENTITY e SYSTEM "{write("own.txt", "private").as_uri()}">]><a>&e;</a>',
    )
    with write("huge.xml", "<fcd-export>").open("ab") as sparse:
        sparse.truncate(limits.MOST_UNPACKED_BYTES + 1)
    write("far.csv", "id,x,y\n0,0,0\n1,1e200,0\n")
    refusals = {
        "run paper --set mobility.file=far.csv": "the limit of 1000000000 m",
        "run highway --set mobility.nodes=1000000000": "at most 10000. That is the limit",
        "run paper --set mobility.file=many.csv": "line 10002: the limit is 10000 nodes",
        "run highway --trace crowd.xml": "the limit is 10000",
        "run paper --set mobility.nodes=1001 --set scheduler.algorithm=relay": "the limit is 1000.",
        "run paper --set radio.antennas=100000": "at most 16. That is the limit",
        "run paper --set frames=1000000000000": "at most 100000000. That is the limit",
        "run highway --trace ages.xml": "the limit is 100000000",
        "run highway --set frames=100000000": "the limit is 2500000",
        f"sweep paper --seeds {10**30}": "the limit is 100000",
        "run 0.toml": "the limit of 50 files",
        "run bomb.toml": "the limit of 10 MB",
        "positions bomb.xml.gz": "the limit of 200 times",
        "positions bomb.csv.gz": "the limit of 200 times",
        "positions huge.xml": "the limit of 100 GB",
        "positions laughs.xml": "entities are not allowed",
        "positions fetch.xml": "entities are not allowed",
    }
    done = subprocess.run(
        [sys.executable, "-c", CAPPED],
        input=json.dumps(list(refusals)),
        text=True,
        capture_output=True,
    )
    (tmp_path / "huge.xml").unlink()
    assert done.returncode == 0, done.stderr
    for line, message in zip(done.stdout.splitlines(), refusals.values(), strict=True):
        code, told = json.loads(line)
        assert code == 2
        assert message in told
    assert not (tmp_path / "runs").exists()


def test_too_many_samples_or_too_long_a_line_is_refused(cli, write, monkeypatch):
    trace = write("t.csv", "time,id,x,y\n" + "".join(f"{t},a,{t},0\n" for t in range(20)))
    monkeypatch.setattr("emulator.mobility.traces.window.MOST_SAMPLES", 10)
    assert "the limit of 10." in cli("positions", trace).err
    monkeypatch.setattr(limits, "MOST_LINE_CHARACTERS", 11)
    assert "line 1: longer than the limit of 11" in cli("positions", trace).err


def test_the_manual_states_each_limit():
    page = (ROOT / "docs/limits.md").read_text("utf-8")
    for name in (name for name in vars(limits) if name.isupper()):
        value = getattr(limits, name)
        forms = [f"{value:,} ", f"{value / 1e6:g} MB", f"{value / 1e9:g} GB"]
        assert any(form in page for form in forms), name
