"""Buildings from a SUMO polygon file."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from emulator.common.arrays import Real
from emulator.common.errors import InputError
from emulator.inputs.xml import XmlFile
from emulator.mobility.geography import could_be_degrees, project

# OpenStreetMap's building=no and building=roof, as polyconvert names them.
_WITHOUT_WALLS = ("building.no", "building.roof")


class Polygon(NamedTuple):
    id: str
    kind: str
    outline: Real  # (corners, 2); empty if it has no shape
    in_degrees: bool
    line: int


def read_polygons(path: Path) -> list[Polygon]:
    polygons: list[Polygon] = []

    def read_polygon(tag: str, attributes: dict[str, str]) -> None:
        if tag != "poly":
            return
        points = [point.split(",")[:2] for point in attributes.get("shape", "").split()]
        if any(len(point) != 2 for point in points):
            points = []
        outline = np.array([[xml.number("shape", word) for word in point] for point in points])
        in_degrees = attributes.get("geo", "").lower() in ("1", "true") and bool(points)
        if in_degrees and not could_be_degrees(outline):
            xml.fail('this <poly> says geo="1", but its shape is no longitudes and latitudes.')
        names = (attributes.get("id", ""), attributes.get("type", ""))
        polygons.append(Polygon(*names, outline, in_degrees, xml.parser.CurrentLineNumber))

    xml = XmlFile(path, read_polygon)
    xml.parse_all()
    return polygons


def read_buildings(
    path: Path, types: Sequence[str], origin_deg: tuple[float, float] | None
) -> list[Real]:
    """The outlines, in the trace's metres, of the polygons with one of these types or with none."""
    polygons, wanted = read_polygons(path), tuple(map(str.lower, types))
    outlines: list[Real] = []
    for _, kind, outline, in_degrees, line in polygons:
        is_open = kind.lower() in _WITHOUT_WALLS and kind.lower() not in wanted
        if is_open or (kind and not kind.lower().startswith(wanted)):
            continue
        if not len(outline):
            raise InputError(
                f'{path}, line {line}: a <poly> needs a shape, as in shape="0,0 10,0 10,10".'
            )
        if in_degrees != (origin_deg is not None):
            raise InputError(
                f"{path}, line {line}: the polygons and the trace must both be in metres, or both "
                "in degrees."
            )
        outlines.append(project(outline, origin_deg) if origin_deg else outline)
    if not outlines:
        kinds = list(dict.fromkeys(polygon.kind for polygon in polygons))
        found = f"Its types are {', '.join(kinds[:10])}" if kinds else "It has no <poly>"
        raise InputError(f"{path} has no buildings. {found}; see channel.building_types.")
    return outlines
