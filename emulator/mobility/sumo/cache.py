"""What SUMO's programs have made, kept under a name that follows all that went into it."""

import hashlib
import tempfile
from collections.abc import Callable
from pathlib import Path

from emulator.common.errors import InputError
from emulator.inputs.cache import cache_folder


def cached(config: Path, identity: Callable[[], object], make: Callable[[Path], None]) -> Path:
    """make: writes gzipped XML to the path that it is given."""
    folder = cache_folder()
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
