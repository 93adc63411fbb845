"""The scenario of a stored run, to play it again."""

import json
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NoReturn

from pydantic import ValidationError

from emulator.common.errors import InputError, warn
from emulator.common.processor import processor
from emulator.common.version import VERSION, check_format, versions
from emulator.inputs.archive import find_unchanged, hashes_of, places_of, renamed
from emulator.inputs.files import read_text, sha256
from emulator.mobility.sumo import sumo_inputs
from emulator.scenario.layers import remove
from emulator.scenario.messages import explain
from emulator.scenario.schema import SAME_THING, Scenario


def stored_keys(path: Path, overridden: Collection[str]) -> dict[str, Any]:
    """From a run.json whose inputs are unchanged. An overridden key may name any file."""
    try:
        info = dict(json.loads(read_text(path)))
        check_format(path, info)
        found = _found_inputs(path, info, overridden)
        scenario = Scenario.model_validate(renamed(info, found)["scenario"])
        _warn_of_other_tools(path, info)
        # What was derived is derived again, to follow any override. Another version might differ.
        same_version = info["versions"].get("beamcast") == VERSION
        return _keys(scenario, info.get("derived", ()) if same_version else ())
    except InputError:
        raise
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error)[1]}") from None
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise InputError(f"{path} is not a run's run.json. A scenario file is TOML.") from None


def _keys(scenario: Scenario, derived: Collection[str]) -> dict[str, Any]:
    """Without the defaults, or each that has no effect would be warned of as if typed."""
    keys = scenario.model_dump(exclude_defaults=True)
    # These defaults hang on other keys.
    keys.setdefault("channel", {})["path_loss"] = scenario.channel.path_loss
    keys.setdefault("frame", {})["period_ms"] = scenario.frame.period_ms
    if scenario.value("sidelink.mcs") is not None:
        keys.setdefault("access", {})["busy_dbm"] = scenario.access.busy_dbm
    for key in derived:
        remove(keys, key)
    for worked_out, given in SAME_THING:
        if scenario.value(given) is not None:
            remove(keys, worked_out)
    if scenario.frame.period_ms == scenario.frame.duration_ms:
        keys["frame"]["duration_ms"] = scenario.frame.duration_ms
    return keys


def _found_inputs(
    path: Path, info: Mapping[str, Any], overridden: Collection[str]
) -> dict[str, str]:
    """Where each file that a key names is now."""
    scenario = Scenario.model_validate(info["scenario"])
    keys = {file: key for key, file in scenario.files.items()}
    found, of_sumo = {}, {}
    for name, digest in info["inputs"].items():
        places, key = places_of(name, info, path.parent), keys.get(Path(name))
        if key is None:
            of_sumo[name] = hashes_of(name, info)
        elif key in overridden or not digest:  # a killed live run has no hash of its recording
            found[name] = str(places[0])
        else:
            unchanged = find_unchanged(places, hashes_of(name, info))
            found[name] = str(unchanged or _refuse(path, info, name, key))
    if of_sumo and "mobility.file" not in overridden:
        config = Path(found[str(scenario.value("mobility.file"))])
        digests = set(map(sha256, sumo_inputs(config)))
        for name in (name for name, hashes in of_sumo.items() if not hashes & digests):
            _refuse(path, info, name, "mobility.file")
    return found


def _refuse(path: Path, info: Mapping[str, Any], name: str, key: str) -> NoReturn:
    file = places_of(name, info, path.parent)[0]
    copy = path.parent / info.get("input_places", {}).get(name, "")
    has_copy = find_unchanged([copy], hashes_of(name, info))
    raise InputError(
        f"{file} {'has changed' if file.exists() else 'is gone'} since the run in {path}. "
        f"Restore it, or name the file to use with --set {key}=..."
        + (f" The run has a copy: {copy}." if has_copy else "")
    )


def _warn_of_other_tools(path: Path, info: Mapping[str, Any]) -> None:
    now = versions()
    other = [f"{name} {then}" for name, then in info["versions"].items() if now.get(name) != then]
    if other:
        warn(f"{path} was run with {', '.join(other)}, so the numbers may differ a little.")
    if (then := info.get("processor")) and then != processor():
        warn(
            f"{path} was run on another processor: {then}, and this is {processor()}. Rounding "
            "differs between them and can tip a schedule, so the numbers may differ a little."
        )
