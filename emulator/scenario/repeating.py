"""The scenario of a stored run, to play it again."""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from emulator.common.errors import InputError, warn
from emulator.common.version import VERSION, check_format, versions
from emulator.inputs.files import read_text, sha256
from emulator.scenario.bundled import FOLDER
from emulator.scenario.messages import explain
from emulator.scenario.schema import FILE_KEYS, Scenario


class StoredRun(NamedTuple):
    path: Path
    scenario: Scenario
    inputs: dict[str, str]
    versions: dict[str, str]
    derived: list[str]

    @staticmethod
    def read(path: Path) -> "StoredRun":
        try:
            info = dict(json.loads(read_text(path)))
            check_format(path, info)
            scenario = Scenario.model_validate(info["scenario"])
            known = (dict(info["inputs"]), dict(info["versions"]))
            return StoredRun(path, scenario, *known, [*map(str, info.get("derived", ()))])
        except InputError:
            raise
        except ValidationError as error:
            raise InputError(f"{path}: {explain(error)[1]}") from None
        except (ValueError, TypeError, KeyError, RecursionError):
            raise InputError(f"{path} is not a run's run.json. A scenario file is TOML.") from None

    def keys(self) -> dict[str, Any]:
        """Without the defaults, or each that has no effect would be warned of as if typed."""
        keys = self.scenario.model_dump(exclude_defaults=True)
        # These two defaults hang on other keys.
        keys.setdefault("channel", {})["path_loss"] = self.scenario.channel.path_loss
        keys.setdefault("frame", {})["period_ms"] = self.scenario.frame.period_ms
        # What was derived is derived again, to follow any override. Another version might differ.
        for key in self.derived if self.versions.get("beamcast") == VERSION else ():
            section, _, name = key.rpartition(".")
            (keys.get(section, {}) if section else keys).pop(name, None)
        if self.scenario.frame.period_ms == self.scenario.frame.duration_ms:
            keys["frame"]["duration_ms"] = self.scenario.frame.duration_ms
        for key in FILE_KEYS:
            if file := self.scenario.value(key):
                section, name = key.split(".")
                keys[section][name] = str(self._found(file))
        return keys

    def _found(self, file: str) -> Path:
        """A bundled file is wherever this beamcast is installed."""
        bundled = FOLDER / Path(file).name
        same = bundled.is_file() and sha256(bundled) == self.inputs.get(file)
        return bundled if same and not Path(file).exists() else Path(file)

    def check(self, overridden: Collection[str]) -> None:
        """That it would be the same run. A file whose key is overridden may be any."""
        files = self.scenario.files
        keys = {str(file): key for key, file in files.items()}
        for file, digest in self.inputs.items():
            key = keys.get(file, "mobility.file")  # the others are named by SUMO's configuration
            found = self._found(file)
            if key not in overridden and not (found.is_file() and sha256(found) == digest):
                raise InputError(
                    f"{file} {'has changed' if Path(file).exists() else 'is gone'} since the run "
                    f"in {self.path}. Restore it, or name the file to use with --set {key}=..."
                )
        now = versions()
        if other := [
            f"{name} {then}" for name, then in self.versions.items() if now.get(name) != then
        ]:
            warn(
                f"{self.path} was run with {', '.join(other)}, so the numbers may differ a little."
            )
