"""Lines for the terminal. None is wrapped, cut or read as markup, so a name is shown as it is."""

from collections.abc import Iterable
from typing import NamedTuple

from rich.console import Console

HEADING, FAULT, FAINT = "bold", "red", "dim"


class Line(NamedTuple):
    text: str = ""
    style: str = ""


def show(lines: Iterable[Line]) -> None:
    console = Console(highlight=False)
    for text, style in lines:
        plain = text if text.isprintable() else "".join(c if c.isprintable() else "?" for c in text)
        if style and console.is_terminal:
            console.out(plain, style=style)
        else:
            print(plain)
