"""What an experiment tells whoever is waiting for it."""

from collections.abc import Callable
from typing import Any


class Progress:
    """As it stands, it shows nothing."""

    _told_of_compiling = False

    def compiling(self) -> None:
        """A kernel is not cached yet. May be called many times."""
        if not self._told_of_compiling:
            self._told_of_compiling = True
            self.note(
                "Compiling the numerical kernels. This takes up to a minute, and is kept for later "
                "runs."
            )

    def note(self, text: str) -> None:
        pass

    def begin(self, label: str, total: int | None) -> None:
        """total: None if it is not known."""

    def advance(self) -> None:
        pass

    def ready(self, text: str, status: Callable[[], Any]) -> None:
        """A live run's clock has started. status: may be called from any thread."""

    def over(self) -> None:
        """It has stopped."""
