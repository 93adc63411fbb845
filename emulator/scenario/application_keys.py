"""The keys of [application]."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, Field, create_model

from emulator.scenario.section import CLASS_NAME, Options, Section


def _names_a_class(name: str) -> str:
    if name and not re.fullmatch(CLASS_NAME, name):
        raise ValueError(
            f"application.class = '{name}' must name a file and a class in it, as in 'mine:Warner'."
        )
    return name


# `class` is a word of Python's, so it cannot be written in a class's body.
_FIELDS: dict[str, Any] = {"class": (Annotated[str, AfterValidator(_names_a_class)], "")}
_WithClass = create_model("_WithClass", __base__=Section, **_FIELDS)


class Application(_WithClass):  # type: ignore[valid-type,misc]
    options: Options = Field(default_factory=dict)
    recording: str | None = None
