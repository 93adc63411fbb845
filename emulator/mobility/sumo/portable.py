"""Copies of a configuration's files that work in another folder, or on another machine.

The copies keep their places among each other. That is not enough for a file which names another by
an absolute path, a variable or a link, or names an output in a folder that is not there.
"""

import html
import os
import re
from collections.abc import Collection, Iterable
from pathlib import Path, PurePath

from emulator.inputs.files import open_input
from emulator.mobility.sumo.configuration import Configuration, Names, names_in, place_of


def rewritten_files(config_path: Path, copied: Collection[Path]) -> dict[Path, bytes]:
    """The content for each copy that cannot be the same as its file. Paths are resolved."""
    config = Configuration.read(config_path)
    holders = {config_path: Names(config.input_names(), config.output_names())}
    holders |= {file: names_in(file) for file in config.inputs()[1:]}
    contents = {}
    for holder, (inputs, outputs) in holders.items():
        names = {name: PurePath(name).name for name in outputs}
        names |= _relative_names(holder, inputs, copied)
        if changes := {old: new for old, new in names.items() if new and old != new}:
            contents[holder.resolve()] = _with_names(holder, changes)
    return contents


def _relative_names(holder: Path, names: Iterable[str], copied: Collection[Path]) -> dict[str, str]:
    targets = {name: place_of(holder, name).resolve() for name in names}
    return {
        name: Path(os.path.relpath(target, holder.resolve().parent)).as_posix()
        for name, target in targets.items()
        if any(file.is_relative_to(target) for file in copied)
    }


def _with_names(file: Path, changes: dict[str, str]) -> bytes:
    """A name fills an attribute or an element, or is one of a list there."""
    with open_input(file) as stream:
        content = stream.read()
    for old, new in changes.items():
        typed, replacement = (html.escape(name, quote=False).encode() for name in (old, new))
        pattern = rb"""(["',>]\s*)""" + re.escape(typed) + rb"""(?=\s*["',<])"""
        content = re.sub(pattern, rb"\g<1>" + replacement.replace(b"\\", rb"\\"), content)
    return content
