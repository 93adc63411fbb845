"""What a scenario asks for of a medium with slots."""

from typing import TYPE_CHECKING

from emulator.access.broadcast.setup import BroadcastSetup
from emulator.access.slotted.band import Band
from emulator.access.slotted.grid import BUSY_DBM, Grid
from emulator.building.unused_keys import warn_if_typed
from emulator.common.observation import Observer
from emulator.common.units import from_db

if TYPE_CHECKING:
    from emulator.access.slotted.medium import SlottedMedium


class SlottedSetup(BroadcastSetup):
    """A subclass calls `split_band` or `take_grid`. `busy_level` is then of one subchannel."""

    band: Band
    grid: Grid | None = None
    decodes_one = False
    own_observers: tuple[Observer, ...] = ()  # of a user's class that chooses the slots

    def split_band(self, band: Band) -> None:
        self.band, self.busy_level = band, self.busy_level * band.noise_share
        self._lower_cutoff()

    def take_grid(self, grid: Grid) -> None:
        scenario, self.grid, self.band = self.scenario, grid, grid.band
        is_typed = "access.busy_dbm" in scenario.typed_keys
        busy_dbm = scenario.access.busy_dbm if is_typed else BUSY_DBM
        self.busy_level = from_db(busy_dbm - scenario.radio.noise_dbm)
        self.settled |= grid.settled | {"access.busy_dbm": busy_dbm}
        self._lower_cutoff()

    def _lower_cutoff(self) -> None:
        """A subchannel has less noise than the band, so that fainter signals matter in it."""
        faint = min(self.band.noise_share, self.busy_level)
        weakest_snr = faint * from_db(-self.scenario.access.cutoff_db)
        self.cutoff = self.cutoff._replace(weakest_snr=weakest_snr)

    def warm_up(self) -> None:
        self._compiled_medium()

    def _compiled_medium(self) -> "SlottedMedium":
        from emulator.access.slotted.medium import compile_medium

        return compile_medium(self.site.channel, self.cutoff, self.site.source, self.site.first)

    def warn_about_input(self) -> None:
        super().warn_about_input()
        has_other_code = bool(self.grid and self.grid.other_code)
        reason = 'has an effect only with radio.coding = "nr".'
        warn_if_typed(self.scenario, "sidelink.added_loss_db", has_other_code, reason)
