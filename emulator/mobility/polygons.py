"""Buildings from a SUMO polygon file."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from emulator.common.arrays import Real
from emulator.common.errors import InputError
from emulator.inputs.xml import XmlFile
from emulator.mobility.geography import could_be_degrees, project


def read_buildings(
    path: Path, types: Sequence[str], origin_deg: tuple[float, float] | None
) -> list[Real]:
    """The outlines, in the trace's metres, of the polygons with one of these types or with none."""
    outlines: list[Real] = []
    others: dict[str, None] = {}

    def read_polygon(tag: str, attributes: dict[str, str]) -> None:
        if tag != "poly":
            return
        kind = attributes.get("type", "")
        if kind and not kind.lower().startswith(tuple(map(str.lower, types))):
            others[kind] = None
            return
        points = [point.split(",")[:2] for point in attributes.get("shape", "").split()]
        if not points or any(len(point) < 2 for point in points):
            xml.fail('a <poly> needs a shape, as in shape="0,0 10,0 10,10".')
        outline = np.array([[xml.number("shape", word) for word in point] for point in points])
        in_degrees = attributes.get("geo", "").lower() in ("1", "true")
        if in_degrees != (origin_deg is not None) or (in_degrees and not could_be_degrees(outline)):
            xml.fail("the polygons and the trace must both be in metres, or both in degrees.")
        outlines.append(project(outline, origin_deg) if origin_deg else outline)

    xml = XmlFile(path, read_polygon)
    xml.parse_all()
    if not outlines:
        found = f"Its types are {', '.join(list(others)[:10])}" if others else "It has no <poly>"
        raise InputError(f"{path} has no buildings. {found}; see channel.building_types.")
    return outlines
