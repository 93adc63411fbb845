"""What SUMO's programs have made, kept under a name that follows all that went into it."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path

from emulator.common.errors import InputError
from emulator.common.version import VERSION
from emulator.inputs.cache import cache_folder, drafting, mark_used


def cached(config: Path, identity: Callable[[], object], make: Callable[[Path], None]) -> Path:
    """make: writes gzipped XML to the path that it is given."""
    before = identity()
    digest = hashlib.sha256(repr((VERSION, before)).encode()).hexdigest()[:20]
    path = cache_folder() / f"{config.stem}-{digest}.xml.gz"
    if os.path.isfile(path):
        mark_used(path)
        return path
    try:
        with drafting(path) as draft:
            make(draft)
            if identity() != before:
                raise InputError(f"{config}: an input changed while SUMO ran. Run it again.")
    except OSError as error:
        raise InputError(
            f"SUMO's output cannot be kept in {path.parent} ({error.strerror}). Name another "
            "folder in the environment variable BEAMCAST_CACHE."
        ) from None
    return path
