"""What a stored run says of its types of node."""

from collections.abc import Mapping
from typing import Any

from emulator.results.reading import Run


def fixed_nodes(run: Run) -> list[str]:
    types = run.info["scenario"].get("types", {})
    fixed = [name for name, keys in types.items() if keys["file"] or keys["positions"]]
    return run.table("nodes", ["node"], frame=0, type=fixed)["node"].tolist() if fixed else []


def fleet_settings(keys: Mapping[str, Any]) -> list[str]:
    """In words, where not all nodes are alike, or not all are counted."""
    found, measures = [], keys.get("measures", {})
    if (share := keys["mobility"].get("equipped", 1)) < 1:
        found.append(f"{100 * share:g} % equipped")
    types = [name for name, own in keys.get("types", {}).items() if own["positions"] != []]
    if types:
        found.append(f"{'type' if len(types) == 1 else 'types'} {' and '.join(types)}")
    if warm_up_s := measures.get("warm_up_s"):
        found.append(f"counted after {warm_up_s:g} s")
    if margin_m := measures.get("margin_m"):
        found.append(f"counted {margin_m:g} m from the ends")
    if measures.get("area_m"):
        found.append("counted within measures.area_m")
    return found
