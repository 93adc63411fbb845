"""Streaming XML, with line numbers in its faults and no entities."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NoReturn
from xml.parsers import expat

from emulator.common.errors import InputError
from emulator.common.units import finite
from emulator.inputs.files import open_input

CHUNK_BYTES = 1 << 16
_PROLOGUE = re.compile(r"<!--.*?(-->|\Z)|<[?!][^>]*>?", re.DOTALL)


def root_tag(head: str) -> str | None:
    """The outermost element's name, without its namespace, from the start of a document."""
    found = re.match(r"\s*<(?:[\w.-]+:)?([\w.-]+)", _PROLOGUE.sub("", head))
    return found[1] if found else None


class XmlFile:
    def __init__(
        self,
        path: Path,
        on_element: Callable[[str, dict[str, str]], None],
        on_comment: Callable[[str], None] | None = None,
    ) -> None:
        self.path = path
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = on_element
        self.parser.CommentHandler = on_comment
        self.parser.EntityDeclHandler = lambda *_: self.fail("XML entities are not allowed.")

    def parse(self) -> Iterator[None]:
        """Yields after each chunk, so that the caller can pass on what it has collected."""
        with open_input(self.path) as stream:
            while True:
                chunk = stream.read(CHUNK_BYTES)
                try:
                    self.parser.Parse(chunk, not chunk)
                except InputError:
                    raise
                except expat.ExpatError as error:
                    if not chunk:
                        self.fail("the file is cut short. Let its writer finish, or copy it again.")
                    self.fail(f"malformed XML ({expat.ErrorString(error.code)}).")
                except (LookupError, ValueError) as error:
                    self.fail(f"{error}. Save the file as UTF-8.")
                if not chunk:
                    return
                yield

    def parse_all(self) -> None:
        for _ in self.parse():
            pass

    def number(self, name: str, text: str) -> float:
        if (value := finite(text)) is None:
            self.fail(f'{name}="{text}" is not a finite number.')
        return value

    def fail(self, message: str) -> NoReturn:
        raise InputError(f"{self.path}, line {self.parser.CurrentLineNumber}: {message}") from None
