"""The scenario of a stored run, to play it again."""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from emulator.common.errors import InputError, warn
from emulator.common.files import read_text, sha256
from emulator.common.version import check_format, versions
from emulator.scenario.messages import explain
from emulator.scenario.schema import Scenario


class StoredRun(NamedTuple):
    path: Path
    scenario: Scenario
    inputs: dict[str, str]
    versions: dict[str, str]

    @staticmethod
    def read(path: Path) -> "StoredRun":
        try:
            info = dict(json.loads(read_text(path)))
            check_format(path, info)
            scenario = Scenario.model_validate(info["scenario"])
            return StoredRun(path, scenario, dict(info["inputs"]), dict(info["versions"]))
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
        return keys

    def check(self, overridden: Collection[str]) -> None:
        """That it would be the same run. A file whose key is overridden may be any."""
        files = self.scenario.files
        keys = {str(file): key for key, file in files.items()}
        for file, digest in self.inputs.items():
            key = keys.get(file, "mobility.file")  # the others are named by SUMO's configuration
            if key not in overridden and not (
                Path(file).is_file() and sha256(Path(file)) == digest
            ):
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
