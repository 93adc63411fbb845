"""The scenarios that come with the package."""

import tomllib
from pathlib import Path

from emulator.common.errors import InputError, suggest
from emulator.inputs.archive import BUNDLED_FOLDER

FOLDER = BUNDLED_FOLDER


def bundled() -> dict[str, Path]:
    return {path.stem: path for path in sorted(FOLDER.glob("*.toml"))}


def descriptions() -> dict[str, str]:
    return {
        name: tomllib.loads(path.read_text("utf-8"))["description"]
        for name, path in bundled().items()
    }


def copy_bundled(name: str, target: Path) -> list[Path]:
    """Copy a scenario, and its data files, for editing. Return what was written."""
    if name not in bundled():
        raise InputError(
            f"no bundled scenario is called '{name}'. {suggest(name, bundled(), 'scenarios')}"
        )
    if target.exists():
        raise InputError(f"{target} exists already. Choose another name with -o.")
    text = bundled()[name].read_bytes()
    files = {target: text}
    # A scenario's data files carry its name.
    for source in sorted(FOLDER.glob(f"{name}[._]*")):
        data, beside = source.read_bytes(), target.parent / source.name
        if source.suffix == ".toml":
            continue
        if not beside.exists():
            files[beside] = data
        elif not beside.is_file() or beside.read_bytes() != data:
            raise InputError(f"{beside} exists and differs. Choose another folder with -o.")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        for path, content in files.items():
            path.write_bytes(content)
    except OSError as error:
        raise InputError(f"{target} cannot be written ({error.strerror}).") from None
    return list(files)
