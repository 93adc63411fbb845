"""The keys of [application]."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, Field, create_model

from emulator.scenario.section import CLASS_NAME, Options, Section


def _names(key: str, kind: str, example: str) -> AfterValidator:
    def check(name: str) -> str:
        if name and not re.fullmatch(CLASS_NAME, name):
            raise ValueError(
                f"application.{key} = '{name}' must name a file and a {kind} in it, as in "
                f"'{example}'."
            )
        return name

    return AfterValidator(check)


# `class` is a word of Python's, so it cannot be written in a class's body.
_CLASS = Field("", description="Your class, which runs on every node whose type has no other.")
_FIELDS: dict[str, Any] = {
    "class": (Annotated[str, _names("class", "class", "mine:Warner")], _CLASS)
}
_WithClass = create_model("_WithClass", __base__=Section, **_FIELDS)


class Application(_WithClass):  # type: ignore[valid-type,misc]
    options: Options = Field(default_factory=dict)
    """Its keyword arguments. Each can be set or swept as `application.options.NAME`, like all other
    options."""
    recording: str | None = None
    """A CSV file of datagrams to send, such as `live` stores."""
    setup: Annotated[str, _names("setup", "function", "mine:fill")] = ""
    """A function that prepares a live SUMO, named like a class."""
