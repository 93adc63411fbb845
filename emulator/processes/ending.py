"""Why a run ends before its last frame."""

from dataclasses import dataclass

from emulator.common.errors import InputError


@dataclass
class EarlyEnd:
    """Any process may set these. The frame in hand is finished first, so that all tables agree."""

    periods: int | None = None  # the run is complete after so many
    error: InputError | None = None

    def fail(self, error: InputError) -> None:
        self.error = self.error or error

    def stop_after(self, periods: int) -> None:
        self.periods = min(periods, self.periods or periods)
