"""Why a run ends before its last tick."""

from dataclasses import dataclass

from emulator.common.errors import InputError


@dataclass
class EarlyEnd:
    """Any process may set these. The tick in hand is finished first, so that all tables agree."""

    ticks: int  # the run is complete after so many
    error: InputError | None = None

    def fail(self, error: InputError) -> None:
        self.error = self.error or error

    def stop_after(self, ticks: int) -> None:
        self.ticks = min(ticks, self.ticks)
