"""The slips that people make in TOML, each with its remedy."""

import re
import tomllib
from pathlib import Path

from emulator.inputs.xml import root_tag

# The first that matches the faulty line is told.
_SLIPS = {
    r"^[^\"'#]*[“”„‘’]": (  # noqa: RUF001
        'these quotes are curly, as a word processor makes them. Type straight ones: "like this".'
    ),
    r'=\s*"[^"]*\\': (
        "between double quotes, a backslash starts an escape. Write the path with forward "
        "slashes, or in single quotes."
    ),
    r"=\s*(True|False|TRUE|FALSE)\b": "true and false are written in lower case.",
    r"=\s*[-+]?\d+,\d": "a number takes a decimal point, not a comma; a list takes [brackets].",
    r"=\s*[-+]?(\.\d|\d+\.(?!\d))": "a decimal point needs a digit on both sides, as in 0.5.",
    r"=\s*[-+]?[\d.]+\s*[A-Za-z%]+[\w/]*\s*(#|$)": (
        "a number has no unit after it. The key's name says the unit."
    ),
    r"=\s*[−–]": "this dash is no minus sign. Type a plain one: -.",  # noqa: RUF001
    r"=\s*(?!true\b|false\b)[A-Za-z./~]": 'text needs quotes around it: "like this".',
    r"=\s*(#|$)": "this key has no value. Give it one, or leave the line out.",
    r"^\s*[\w.]+\s*:": "a key is followed by =, not by a colon.",
    r"^\s*(//|;|%)": "a comment starts with #.",
}
_TRACE = re.compile(r"^(PAR1|\$|[^=\[#\n]*[\d,;\t ]\d[^=\n]*\n)", re.MULTILINE)


def is_trace(head: str) -> bool:
    """Of a file that is not TOML."""
    has_keys = re.search(r"^\s*(\[\w+\]|[\w.]+\s*=)", head, re.MULTILINE)
    return bool(root_tag(head) or (_TRACE.search(head) and not has_keys))


def explain_toml(path: Path, text: str, error: ValueError) -> str:
    found = re.search(r"at line (\d+)|at end of document", str(error))
    if isinstance(error, tomllib.TOMLDecodeError) and found:
        lines = text.rstrip().split("\n")
        number = min(int(found[1] or len(lines)), len(lines))
        where = f"{path}, line {number}: not valid TOML"
        if re.match("Cannot (overwrite|declare)", str(error)):
            return f"{where}: {lines[number - 1].strip()[:80]} is there twice. Keep one."
        for slip, remedy in _SLIPS.items():
            if re.search(slip, lines[number - 1]):
                return f"{where}: in {lines[number - 1].strip()[:80]}, {remedy}"
    return f"{path}: not valid TOML: {error}."
