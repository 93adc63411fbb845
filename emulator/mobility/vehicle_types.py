"""What a trace or SUMO says of the kind of a vehicle."""

import re
from fnmatch import fnmatchcase
from typing import NamedTuple

_TALL = re.compile(r"truck|trailer|lorry|hgv|lkw|coach|bus(?![a-z])|(?<![a-z])tram", re.IGNORECASE)
_LOW = re.compile(
    r"(?<![a-z])(cars?|pkw|ped)(?![a-z])|passenger|taxi|bike|bicycle|motorcycle|moped|pedestrian"
    r"|^DEFAULT_(VEH|PED)TYPE",
    re.IGNORECASE,
)
# With the older names that SUMO still takes.
_TALL_CLASSES = re.compile(r"truck|trailer|bus|coach|tram|subway|.*rail.*|(public_)?transport")


class VehicleType(NamedTuple):
    """Either part is empty if it is not known."""

    name: str = ""
    sumo_class: str = ""

    @staticmethod
    def of(name: str | None, sumo_class: str | None = None) -> "VehicleType":
        """What follows an @ marks a vehicle's own copy of one of SUMO's types."""
        return VehicleType((name or "").partition("@")[0].strip(), sumo_class or "")

    @property
    def is_tall(self) -> bool | None:
        """Whether it is a truck or a bus; None if neither the class nor the name tells."""
        if self.sumo_class:
            return bool(_TALL_CLASSES.fullmatch(self.sumo_class))
        if _TALL.search(self.name):
            return True
        return False if _LOW.search(self.name) else None

    def matches(self, pattern: str) -> bool:
        return any(word and fnmatchcase(word, pattern) for word in self)


UNKNOWN = VehicleType()
