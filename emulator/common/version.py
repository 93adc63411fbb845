"""The versions of the package, of its stored format, and of what it runs on."""

import os
from collections.abc import Mapping
from typing import Any

from emulator.common.errors import InputError

VERSION = "0.4.0"
FORMAT_VERSION = 1

_PACKAGES = ("numpy", "scipy", "numba", "simpy", "pandas", "pyarrow")


def versions() -> dict[str, str]:
    import platform
    from importlib import metadata  # slow to import

    packages = {package: metadata.version(package) for package in _PACKAGES}
    return {"python": platform.python_version(), "beamcast": VERSION, **packages}


def check_format(path: os.PathLike[str], marker: Mapping[str, Any]) -> None:
    """marker: the content of the JSON file that says what a folder is."""
    version = marker.get("format_version")
    if marker.get("tool") != "beamcast" or not isinstance(version, int):
        raise InputError(f"{path} was not written by beamcast.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} is in format {version}, and this beamcast reads up to {FORMAT_VERSION}. "
            "Upgrade beamcast."
        )
