"""How run.json names a run's input files, so that the run can be repeated somewhere else.

A bundled file is `bundled:NAME`. Others are copied into the run's folder, and are named by the way
from there to the original. If they are too large for that, they keep their absolute paths.
"""

import hashlib
import os
import shutil
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from copy import deepcopy
from pathlib import Path, PurePath
from typing import Any

from emulator.common.limits import MOST_COPIED_BYTES
from emulator.inputs.files import sha256

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the folder inside the package; in a checkout it stands beside it.
BUNDLED_FOLDER = (
    _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent / "scenarios"
)
COPIES_FOLDER = "run-inputs"
_BUNDLED = "bundled:"


def archived(
    info: Mapping[str, Any], folder: Path, rewrite: Callable[[list[Path]], Mapping[Path, bytes]]
) -> dict[str, Any]:
    """Copy the inputs that `info` names by absolute paths. Returns what to write in run.json.

    rewrite: of the files that are copied, gives those that need another content in their new place.
    """
    files = [Path(file) for file in info["inputs"]]
    own = [file for file in files if file.resolve().parent != BUNDLED_FOLDER]
    names = {str(file): _BUNDLED + file.name for file in files if file not in own}
    places, hashes = {}, {}
    copied = sum(file.stat().st_size for file in own) <= MOST_COPIED_BYTES
    rewritten = rewrite([file.resolve() for file in own]) if own and copied else {}
    with suppress(ValueError):  # on Windows, there is no way from one drive to another
        # The copies keep their places among each other, by which SUMO's files name each other.
        root = os.path.commonpath([file.resolve().parent for file in own])
        for file in own:
            original = Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
            if copied:
                copy = PurePath(COPIES_FOLDER, file.resolve().relative_to(root))
                (folder / copy).parent.mkdir(parents=True, exist_ok=True)
                if file.resolve() in rewritten:
                    (folder / copy).write_bytes(rewritten[file.resolve()])
                    hashes[original] = sha256(folder / copy)
                else:
                    shutil.copyfile(file, folder / copy)
                names[str(file)], places[original] = original, copy.as_posix()
            else:
                places[str(file)] = original
    copies = {"input_places": places, "copy_hashes": hashes}
    return {**renamed(info, names), **copies, "folder_id": _folder_id(folder)}


def is_moved(info: Mapping[str, Any], folder: Path) -> bool:
    return info.get("folder_id") != _folder_id(folder)


def places_of(name: str, info: Mapping[str, Any], folder: Path) -> list[Path]:
    """Where an input may be now, the likeliest first."""
    if name.startswith(_BUNDLED):
        return [BUNDLED_FOLDER / name.removeprefix(_BUNDLED)]
    base = PurePath(name).name
    kept = [folder / place] if (place := info.get("input_places", {}).get(name)) else []
    if not is_moved(info, folder):
        places = [folder.resolve() / name]
    elif os.path.isabs(name):
        places = [Path(name), *kept, folder / base, folder / ".." / base, BUNDLED_FOLDER / base]
    else:
        places = [*kept, folder.resolve() / name]
    return [Path(os.path.abspath(place)) for place in places]


def hashes_of(name: str, info: Mapping[str, Any]) -> set[str]:
    """Of an input, and of its copy."""
    return {info["inputs"][name], info.get("copy_hashes", {}).get(name, info["inputs"][name])}


def find_unchanged(places: Iterable[Path], hashes: set[str]) -> Path | None:
    return next((place for place in places if place.is_file() and sha256(place) in hashes), None)


def with_absolute_paths(info: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    return renamed(info, {name: str(places_of(name, info, folder)[0]) for name in info["inputs"]})


def renamed(info: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    """With other names for input files, in the scenario too, also where a class follows one."""
    info = deepcopy(dict(info))
    info["inputs"] = {names.get(name, name): digest for name, digest in info["inputs"].items()}
    tables = [*info["scenario"].values(), *info["scenario"].get("types", {}).values()]
    for section in (keys for keys in tables if isinstance(keys, dict)):
        for key, value in section.items():
            if isinstance(value, str):
                file = value if value in names else value.rpartition(":")[0]
                section[key] = names.get(file, file) + value.removeprefix(file)
    return info


def _folder_id(folder: Path) -> str:
    return hashlib.sha256(os.fsencode(folder.resolve())).hexdigest()[:16]
