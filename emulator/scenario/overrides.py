"""Keys and values as they are typed on the command line."""

import re
import tomllib
from typing import Any

from emulator.common.errors import InputError
from emulator.scenario.schema import file_keys

# Taken as typed, so that the node 1.10 does not become 1.1.
_TEXT_KEYS = {"name", "description", "network.source", "variant", *file_keys(())}


def parse_setting(text: str) -> tuple[str, Any]:
    """`key=value`, where the value is TOML or a bare word."""
    key, value = _split(text, "--set", "radio.antennas=2")
    return key, _parse_value(key, value)


def parse_axes(texts: list[str]) -> dict[str, list[Any]]:
    """Each is `key=a,b,c`. Commas inside brackets or quotes belong to their value."""
    axes = {}
    for text in texts:
        key, values = _split(text, "--over", "radio.antennas=1,2,4")
        if key in axes:
            raise InputError(f"--over {key} is given twice. List all its values in one.")
        items = re.findall(r"""(?:\[(?:\[[^\]]*\]|[^\]])*\]|"[^"]*"|'[^']*'|[^,])+""", values)
        axes[key] = [_parse_value(key, item.strip()) for item in items if item.strip()]
    return axes


def _split(text: str, option: str, example: str) -> tuple[str, str]:
    key, _, value = (part.strip() for part in text.partition("="))
    if not key or not value:
        raise InputError(f"{option} {text}: write a key and a value, as in {option} {example}.")
    return key, value


def _parse_value(key: str, text: str) -> Any:
    is_text = (
        key in _TEXT_KEYS or key.endswith("_column") or re.fullmatch(r"types\.[^.]+\.file", key)
    )
    if is_text and text[0] not in "\"'":
        return text
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return float(text) if re.fullmatch(r"[+-]?(\.\d+|\d+\.)", text) else text
