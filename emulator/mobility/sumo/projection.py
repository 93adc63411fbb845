"""Polygons in longitude and latitude, put into a network's metres by SUMO's polyconvert."""

import gzip
import re
import tempfile
from collections.abc import Iterable
from pathlib import Path
from xml.sax.saxutils import quoteattr

from emulator.common.errors import InputError
from emulator.inputs.files import sha256
from emulator.mobility.polygons import Polygon, read_polygons
from emulator.mobility.sumo.cache import cached
from emulator.mobility.sumo.configuration import Configuration
from emulator.mobility.sumo.programs import find_program


def in_network_metres(path: Path, config_path: Path) -> Path:
    """This polygon file or, if any of it is in degrees, a copy in the cache that is not."""
    polygons = read_polygons(path)
    in_degrees = [polygon for polygon in polygons if polygon.in_degrees]
    if not in_degrees:
        return path
    config, polyconvert = Configuration.read(config_path), find_program("polyconvert")

    def make(target: Path) -> None:
        with tempfile.TemporaryDirectory(prefix="beamcast-") as scratch:
            project(Path(scratch, "degrees.xml"), Path(scratch, "metres.xml"), target)

    def project(plain: Path, projected: Path, target: Path) -> None:
        plain.write_bytes(_document(polygon._replace(kind="plain") for polygon in in_degrees))
        network = config.options.get("net-file", "")
        files = [f"--net-file={network}", f"--xml-files={plain}", f"--output-file={projected}"]
        polyconvert.output([*files, "--xml-validation=never"], config_path)
        if not re.search(rb'projParameter="[^!]', projected.read_bytes()):
            raise InputError(
                f'{path} has polygons in degrees (geo="1"), and {network} has no projection to put '
                "them in its metres. Give channel.buildings_file the network's own coordinates."
            )
        in_metres = [
            polygon._replace(kind=in_degrees[int(polygon.id)].kind)
            for polygon in read_polygons(projected)
        ]
        in_metres += (polygon for polygon in polygons if not polygon.in_degrees)
        target.write_bytes(gzip.compress(_document(in_metres)))

    return cached(config_path, lambda: [*map(sha256, [path, *config.inputs()])], make)


def _document(polygons: Iterable[Polygon]) -> bytes:
    lines = (
        f'<poly id="{number}" type={quoteattr(polygon.kind)} color="red" '
        f'shape="{" ".join(f"{x},{y}" for x, y in polygon.outline.tolist())}"/>'
        for number, polygon in enumerate(polygons)
    )
    return "\n".join(["<additional>", *lines, "</additional>"]).encode()
