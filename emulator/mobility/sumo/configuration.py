"""What a configuration means, as SUMO itself reads it, and the files that it depends on."""

import os
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote
from xml.etree import ElementTree

from emulator.common.errors import InputError, warn
from emulator.inputs.files import open_input
from emulator.inputs.xml import XmlFile
from emulator.mobility.sumo.programs import Program, find_program
from emulator.mobility.traces.times import parse_time

_NOT_OF_TRAFFIC = ("configuration", "output", "report", "traci_server", "gui_only")  # sections
_KEPT_OUTPUT_OPTIONS = (
    "precision",
    "fcd-output.filter-edges.input-file",
    "fcd-output.filter-shapes",
)
_DEVICE_OUTPUTS = ("device.ssm.file", "device.toc.file")
_READS_A_FILE = ("rerouter", "calibrator", "variableSpeedSign")  # to other elements, it is output
_CHOOSES = re.compile(r"fcd-output\.filter.*|(person-)?device\.fcd\.(probability|explicit|begin)")
_TRUE = ("1", "true", "yes", "on", "x", "t")
_DEFAULT_CLASSES = {"DEFAULT_VEHTYPE": "passenger", "DEFAULT_RAILTYPE": "rail"}


class _Option(NamedTuple):
    section: str
    value: str
    is_file: bool


@dataclass(frozen=True)
class Configuration:
    path: Path
    sumo: Program
    # Those that decide the traffic, by their full names. Paths are from the configuration's folder.
    options: dict[str, str]
    typed: dict[str, str]  # the same, with each variable and ~ as it stands in the file

    @staticmethod
    def read(path: Path) -> "Configuration":
        with open_input(path):  # for the usual message if it is not there
            sumo = find_program()
        # Given a bare name, SUMO leaves the paths as they were typed.
        saved = sumo.output(
            [f"--configuration-file={path.name}", "--save-configuration=stdout"], path
        )
        options, typed = {}, {}
        for name, option in _options(saved, path).items():
            is_output = option.section in _NOT_OF_TRAFFIC or name.endswith("output")
            if not is_output or name in _KEPT_OUTPUT_OPTIONS:
                value = _expanded(option.value)
                if _known_options(sumo)[name].is_file:
                    value = ",".join(_file_name(unquote(item)) for item in value.split(","))
                options[name], typed[name] = value, unquote(option.value)
        return Configuration(path, sumo, options, typed)

    def takes(self, option: str) -> bool:
        """Whether this version of SUMO knows it."""
        return option in _known_options(self.sumo)

    @property
    def step_ns(self) -> int:
        return parse_time(self.options.get("step-length", "1"))

    def arguments(self, seed: int | None, more: Mapping[str, str]) -> list[str]:
        """Its own options, without its outputs and its client. `end` is never set: it is also
        the default end of every flow, so it changes the traffic from the start."""
        own = {
            "no-step-log": "true",
            "xml-validation": "never",
            "xml-validation.routes": "never",
            "random": "false",
            **more,
        }
        options = self.options | {name: value for name, value in own.items() if self.takes(name)}
        options |= {} if seed is None else {"seed": str(seed)}
        return [f"--{name}={value}" for name, value in options.items() if value]

    def warn_of_surprises(self, seed: int | None) -> None:
        choosing = [name for name in self.options if _CHOOSES.fullmatch(name)]
        if any(_has(file, rb"has\.fcd\.device|device\.fcd\.prob") for file in self.inputs()[1:]):
            choosing.append("a parameter of the device fcd")
        if choosing:
            warn(
                f"{self.path} sets {' and '.join(choosing)}, so only the vehicles that SUMO then "
                "records are nodes. Take that out of the configuration to have them all."
            )
        if seed is None and self.options.get("random", "").lower() in _TRUE:
            warn(
                f"{self.path} asks for random traffic, which no run could repeat, so its seed is "
                "used as if it did not. mobility.sumo_seed chooses other traffic."
            )

    def inputs(self) -> list[Path]:
        """The configuration, the files that it names, and those that they name."""
        found = [self.path.resolve()]
        files = [place_of(self.path, name) for name in self.input_names()]
        for file in files:  # grows on the way
            if file.is_dir():  # of emission models
                files += sorted(filter(Path.is_file, file.iterdir()))
            elif file.is_file() and file.resolve() not in found:
                found.append(file.resolve())
                files += (place_of(file, name) for name in names_in(file).inputs)
        return found

    def input_names(self) -> list[str]:
        """As they are typed in the configuration."""
        return [
            name.strip()
            for option, value in self.typed.items()
            if _known_options(self.sumo)[option].is_file and option not in _DEVICE_OUTPUTS
            for name in filter(None, value.split(","))
        ]

    def output_names(self) -> list[str]:
        """Those that stay among its options."""
        return [self.typed[option] for option in _DEVICE_OUTPUTS if option in self.typed]

    def vehicle_classes(self) -> dict[str, str]:
        """The vClass of each vType."""
        classes = dict(_DEFAULT_CLASSES)

        def note(tag: str, attributes: dict[str, str]) -> None:
            if tag == "vType":
                inherited = classes.get(attributes.get("refId", attributes.get("id", "")))
                classes[attributes.get("id", "")] = attributes.get(
                    "vClass", inherited or "passenger"
                )

        for file in self.inputs()[1:]:
            _scan(file, rb"<vType", note)
        return classes

    def has_vehicle(self, name: str) -> bool:
        """Whether a route file has it, or a flow or a calibrator that would give this name."""
        stems = {name, name.removesuffix(" (person)")}
        flows, found = {stem.rpartition(".")[0] for stem in stems}, list[str]()

        def note(tag: str, attributes: dict[str, str]) -> None:
            own = attributes.get("id")
            if tag in ("vehicle", "trip", "person") and own in stems | flows:
                found.append(tag)
            if tag in ("flow", "personFlow", "calibrator") and name.startswith(f"{own}."):
                found.append(tag)

        for file in self.inputs()[1:]:
            _scan(file, rb"<(vehicle|trip|person|flow|calibrator)", note)
        return bool(found)


def sumo_inputs(config: Path) -> list[Path]:
    return Configuration.read(config).inputs()


def outputs_into(folder: Path) -> str:
    """Detectors and devices name outputs of their own. SUMO puts this prefix between each one's
    folder and its name, and from whatever folder, it climbs to the root and down into ours."""
    return f"--output-prefix={'../' * 64}{folder.relative_to(folder.anchor).as_posix()}/"


@cache
def _known_options(sumo: Program) -> dict[str, _Option]:
    return _options(sumo.output(["--save-template=stdout"], sumo.path), sumo.path)


def _options(saved: bytes, path: Path) -> dict[str, _Option]:
    """SUMO's messages may stand before and after what it saves."""
    if not (found := re.search(rb"<(sumoC|c)onfiguration\b.*</\1onfiguration>", saved, re.DOTALL)):
        raise InputError(f"{path}: SUMO finds nothing to simulate in it.")
    return {
        option.tag: _Option(section.tag, option.get("value", ""), option.get("type") == "FILE")
        for section in ElementTree.fromstring(found[0].decode(errors="replace"))
        for option in section
    }


def _expanded(value: str) -> str:
    return re.sub(r"\$\{(.+?)\}", lambda name: os.environ.get(name[1], ""), value)


def _file_name(name: str) -> str:
    return os.path.expanduser(name.strip())


def place_of(holder: Path, name: str) -> Path:
    """Of a file, by the name that another has for it."""
    return holder.parent / _file_name(_expanded(name))


class Names(NamedTuple):
    inputs: list[str]
    outputs: list[str]


def names_in(file: Path) -> Names:
    """The other files that one of SUMO's inputs names, as they are typed."""
    names = Names([], [])

    def note(tag: str, attributes: dict[str, str]) -> None:
        for key, value in attributes.items():
            is_file = key == "value" and attributes.get("key", "").rpartition(".")[2] == "file"
            if key in ("href", "edgesFile") or (key == "file" and tag in _READS_A_FILE):
                names.inputs.append(value)
            elif key in ("file", "output", "dest") or is_file:
                names.outputs.append(value)

    telltale = rb"href|([fF]ile|output|dest)\s*=|file[\"']|<!ENTITY"
    _scan(file, telltale, note, names.inputs.append)
    return names


def _has(file: Path, pattern: bytes) -> bool:
    with suppress(InputError), open_input(file) as stream:  # SUMO will say what is wrong with it
        blocks = iter(partial(stream.read, 1 << 20), b"")
        return any(re.search(pattern, block + stream.readline(1 << 20)) for block in blocks)
    return False


def _scan(
    file: Path,
    telltale: bytes,
    on_element: Callable[[str, dict[str, str]], None],
    on_entity_file: Callable[[str], None] = lambda _: None,
) -> None:
    """Networks are large, so a file is parsed only if it has the telltale in it, or is UTF-16."""
    if not _has(file, telltale + b"|\0"):
        return
    with suppress(InputError):
        xml = XmlFile(file, on_element)
        xml.parser.EntityDeclHandler = lambda *entity: on_entity_file(entity[4] or os.devnull)
        xml.parse_all()
