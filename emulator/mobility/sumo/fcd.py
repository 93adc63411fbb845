"""A configuration's traffic, as an FCD file in the cache."""

import gzip
import html
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from io import BufferedIOBase
from pathlib import Path

from emulator.common.errors import InputError
from emulator.common.units import s_to_ns
from emulator.inputs.files import sha256
from emulator.mobility.sumo.cache import cached
from emulator.mobility.sumo.configuration import Configuration, outputs_into
from emulator.mobility.traces.motion import REACH
from emulator.mobility.traces.times import parse_time

_INTERRUPTED = b"Interrupt signal received"
_FCD_LINE = re.compile(rb"\s*<(?:/timestep|timestep time=\"([^\"]*)|person |(vehicle ))")
_TYPE = re.compile(rb' type="([^"@]*)')  # what follows an @ marks a vehicle's own copy of a type


def sumo_trace(path: Path, seed: int | None, end_s: float | None) -> Path:
    """Made now, unless it is in the cache."""
    config = Configuration.read(path)
    config.warn_of_surprises(seed)
    arguments = _arguments(config, seed)

    def identity() -> object:
        return [*map(sha256, config.inputs())], arguments, end_s, config.sumo.identity

    def make(trace: Path) -> None:
        with (
            tempfile.TemporaryDirectory(prefix="beamcast-") as scratch,
            gzip.open(trace, "wb", compresslevel=1) as target,
            config.sumo.running([*arguments, outputs_into(Path(scratch))], path) as fcd,
        ):
            if not _copy(_whole(fcd, path), target, config.vehicle_classes(), end_s):
                fcd.close()

    return cached(path, identity, make)


def _arguments(config: Configuration, seed: int | None) -> list[str]:
    fine_steps = config.step_ns < s_to_ns(0.1)
    own = {
        "fcd-output": "stdout",
        "fcd-output.attributes": "x,y,angle,type,speed,lane,edge",
        "meso-interpolate-pos": "true",
        # Over a short step, a centimetre is a noticeable speed.
        "precision": str(max(int(config.options.get("precision", 2)), 5 if fine_steps else 2)),
    }
    return config.arguments(seed, own)


def _whole(output: Iterable[bytes], config: Path) -> Iterator[bytes]:
    """Told to end, SUMO closes its files and exits with 0, and says so only among this output."""
    for line in output:
        if _INTERRUPTED in line:
            raise InputError(f"{config}: SUMO was interrupted before its end. Run it again.")
        yield line


def _copy(
    fcd: Iterable[bytes], target: BufferedIOBase, classes: Mapping[str, str], end_s: float | None
) -> bool:
    """Up to a few steps past the end, with each vehicle's class. Returns whether that was all."""
    marks = {
        html.escape(name).encode(): f' vClass="{html.escape(vehicle_class)}"/>\n'.encode()
        for name, vehicle_class in classes.items()
    }
    steps_past = 0
    target.write(b"<fcd-export>\n")
    for line in fcd:
        if not (found := _FCD_LINE.match(line)):
            continue
        if found[1] and end_s is not None and parse_time(found[1].decode()) > s_to_ns(end_s):
            steps_past += 1
            if steps_past > REACH:
                break
        if found[2] and (kind := _TYPE.search(line)) and kind[1] in marks:
            line = line.rstrip().removesuffix(b"/>") + marks[kind[1]]
        target.write(line)
    target.write(b"</fcd-export>\n")
    return steps_past <= REACH
