"""What SUMO's programs have made, kept under a name that follows all that went into it."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

from emulator.common.errors import InputError


def cached(config: Path, identity: Callable[[], object], make: Callable[[Path], None]) -> Path:
    """make: writes gzipped XML to the path that it is given."""
    home = os.getenv("XDG_CACHE_HOME") or Path.home() / ".cache"
    folder = Path(os.getenv("BEAMCAST_CACHE") or Path(home, "beamcast")).absolute()
    before = repr(identity())
    path = folder / f"{config.stem}-{hashlib.sha256(before.encode()).hexdigest()[:20]}.xml.gz"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            make(draft := Path(scratch, path.name))
            if repr(identity()) != before:
                raise InputError(f"{config}: an input changed while SUMO ran. Run it again.")
            draft.replace(path)
    return path
