"""The order of nodes' names."""

import re


def natural(name: str) -> list[tuple[int, str]]:
    """A key that sorts car2 before car10."""
    return [(len(part) if part.isdigit() else 0, part) for part in re.split(r"(\d+)", name)]
