"""Putting generated tables into a report's page."""

import re
from collections.abc import Iterable, Mapping, Sequence


def fill(text: str, parts: Mapping[str, str]) -> str:
    """Replace whatever stands between <!-- name --> and <!-- /name -->."""
    for name, part in parts.items():
        start, end = f"<!-- {name} -->", f"<!-- /{name} -->"
        before, after = re.split(f"{start}.*{end}", text, flags=re.DOTALL)
        text = f"{before}{start}\n{part}\n{end}{after}"
    return text


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = (header, ["---"] * len(header), *rows)
    return "\n".join(f"| {' | '.join(map(str, cells))} |" for cells in lines)
