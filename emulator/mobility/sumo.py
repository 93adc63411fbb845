"""Running the installed SUMO for its trace, and keeping that while the inputs stay the same."""

import hashlib
import importlib.util
import math
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from emulator.common.errors import InputError
from emulator.common.units import NS_PER_S
from emulator.inputs.files import open_input, sha256
from emulator.inputs.xml import XmlFile
from emulator.mobility.traces.samples import parse_time

_INPUT_OPTION = re.compile(
    r"(?!.*output).*[-.]files?|net|routes|additional|weights|load-state|[nraw]"
)
_INCLUDE = re.compile(rb'<include\s+href="([^"]+)"')


def sumo_inputs(config: Path) -> list[Path]:
    """The configuration, the files that it names, and those that they include."""
    files = [config]
    for option, value in _options(config).items():
        if _INPUT_OPTION.fullmatch(option):
            files.extend(config.parent / name.strip() for name in value.split(","))
    found: list[Path] = []
    for file in files:  # grows on the way
        if file.is_file() and (file := file.resolve()) not in found:
            found.append(file)
            with open_input(file) as stream:
                named = (
                    name
                    for line in stream
                    if b"<include" in line
                    for name in _INCLUDE.findall(line)
                )
                files.extend(file.parent / os.fsdecode(name) for name in named)
    return found


def sumo_trace(config: Path, seed: int | None, end_s: float | None) -> Path:
    """The FCD file of this configuration, made now unless it is in the cache."""
    inputs = sumo_inputs(config)
    program, environment = _find_sumo()
    options = ["--no-step-log", "--xml-validation", "never", "--xml-validation.routes", "never"]
    options += ["--fcd-output.geo", "false"]
    options += [] if seed is None else ["--seed", str(seed)]
    if end_s is not None and end_s + 1 < _own_end_s(config):
        options += ["--end", str(end_s + 1)]
    built = program.stat()
    identity = [*map(sha256, inputs), *options, str(program), built.st_size, built.st_mtime_ns]
    trace = (
        _cache()
        / f"{config.stem}-{hashlib.sha256(repr(identity).encode()).hexdigest()[:20]}.xml.gz"
    )
    if trace.exists():
        return trace

    trace.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=trace.parent) as scratch:
        command = [
            str(program),
            "-c",
            str(config),
            "--fcd-output",
            f"{scratch}/fcd.xml.gz",
            *options,
        ]
        done = subprocess.run(
            command, env=environment, capture_output=True, text=True, errors="replace"
        )
        # The configuration may put a prefix on the name of every output.
        written = list(Path(scratch).rglob("*fcd*.gz"))
        if done.returncode or not written:
            said = done.stderr[max(0, done.stderr.find("Error")) :]
            raise InputError(f"{config}: SUMO stopped. {' '.join(said.split())[:400]}")
        written[0].replace(trace)
    return trace


def _options(config: Path) -> dict[str, str]:
    options = {}

    def note(option: str, attributes: dict[str, str]) -> None:
        options[option] = attributes.get("value", attributes.get("v", ""))

    XmlFile(config, note).parse_all()
    return options


def _own_end_s(config: Path) -> float:
    try:
        end_s = parse_time(_options(config).get("end", "-1")) / NS_PER_S
    except ValueError:
        return math.inf  # SUMO will say what is wrong with it
    return end_s if end_s >= 0 else math.inf


def _find_sumo() -> tuple[Path, dict[str, str]]:
    """The one from the `sumo` extra; else that in SUMO_HOME; else the one on the path."""
    package = importlib.util.find_spec("sumo")
    homes = [*(package.submodule_search_locations or () if package else ()), os.getenv("SUMO_HOME")]
    for home in filter(None, homes):
        if program := shutil.which("sumo", path=Path(home, "bin")):
            return Path(program), {**os.environ, "SUMO_HOME": home}
    if program := shutil.which("sumo"):
        return Path(program), dict(os.environ)
    raise InputError(
        'model = "sumo" needs SUMO. Install it with: pip install eclipse-sumo (beamcast\'s extra '
        "`sumo`), or set SUMO_HOME to your own."
    )


def _cache() -> Path:
    home = os.getenv("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(os.getenv("BEAMCAST_CACHE") or Path(home, "beamcast")).absolute()
