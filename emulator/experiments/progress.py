"""What an experiment tells whoever is waiting for it."""

from typing import Protocol


class Progress(Protocol):
    def compiling(self) -> None:
        """A kernel is not cached yet. May be called many times."""

    def note(self, text: str) -> None: ...

    def begin(self, label: str, total: int | None) -> None:
        """total: None if it is not known."""

    def advance(self) -> None: ...


class Silent:
    def compiling(self) -> None:
        pass

    def note(self, text: str) -> None:
        pass

    def begin(self, label: str, total: int | None) -> None:
        pass

    def advance(self) -> None:
        pass
