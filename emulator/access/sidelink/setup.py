"""Mode 2 as a scenario asks for it."""

from typing import TYPE_CHECKING

from emulator.access.sidelink import Sidelink
from emulator.access.sidelink.custom import CustomSelection
from emulator.access.sidelink.selection import Lte, Nr, Random, Selection
from emulator.access.slotted.grid import build_grid, largest_packet
from emulator.access.slotted.setup import SlottedSetup
from emulator.building.plugins import load_algorithm
from emulator.building.setup import Site
from emulator.building.unused_keys import warn_if_typed
from emulator.common.errors import InputError, warn

if TYPE_CHECKING:
    from emulator.access.slotted.grid import Grid
    from emulator.engine.seam import Access, Simulation


class SidelinkSetup(SlottedSetup):
    grid: "Grid"

    def __init__(self, site: Site) -> None:
        super().__init__(site)
        self.keys = keys = site.scenario.section(Sidelink)
        self._settle_code()
        self.take_grid(build_grid(site.scenario))
        self._check_window()
        self.size_limit, self.decodes_one = self.grid.size_limit, keys.decodes == "one"
        self.selection = self._selection()

    def start(self, simulation: "Simulation") -> "Access":
        from emulator.access.sidelink.access import SidelinkAccess

        return SidelinkAccess(simulation, self)

    def warm_up(self) -> None:
        from emulator.access.sidelink.kernels import compile_sensing

        compile_sensing(*self._compiled_medium().on_air)

    def facts(self) -> dict[str, str]:
        most = f"at most {self.size_limit.most_bytes} bytes"
        return {**self.grid.facts(largest_packet(self.scenario)[0]), "a message": most}

    def warn_about_input(self) -> None:
        super().warn_about_input()
        scenario, keys = self.scenario, self.keys
        reason = 'has an effect only with sidelink.selection = "nr".'
        is_unused = keys.reevaluation and keys.selection != "nr"
        warn_if_typed(scenario, "sidelink.reevaluation", is_unused, reason)
        reason = 'has no effect with sidelink.selection = "random", which reserves nothing.'
        is_unused = keys.keep_probability > 0 and keys.selection == "random"
        warn_if_typed(scenario, "sidelink.keep_probability", is_unused, reason)

    def _settle_code(self) -> None:
        """A scenario that was written for 802.11p can be switched to the sidelink."""
        if self.scenario.coding != "802.11p":
            return
        found = 'radio.coding = "802.11p" is no code of the sidelink'
        if "radio.coding" not in self.scenario.inherited_keys:
            raise InputError(f'{self.scenario.name}: {found}. Set it to "nr", or name a curve.')
        warn(f'{found}, so it takes "nr".')
        self.settled["radio.coding"] = "nr"

    def _check_window(self) -> None:
        scenario, keys, slot_ms = self.scenario, self.keys, self.grid.slot_ns / 1e6
        last = keys.t1_slots + keys.copies - 1
        limits = {"sidelink.t2_ms": (keys.t2_ms, last * slot_ms)}
        if scenario.stream.deadline_ms and (scenario.load or scenario.has_applications):
            limits["stream.deadline_ms"] = (scenario.stream.deadline_ms, (last + 1) * slot_ms)
        for key, (given_ms, least_ms) in limits.items():
            if given_ms < least_ms:
                raise InputError(
                    f"{scenario.name}: {key} = {given_ms:g} leaves too few slots of {slot_ms:g} ms "
                    f"to select from. Raise it to {least_ms:g} or more."
                )

    def _selection(self) -> Selection:
        built_in = {"nr": Nr(self.keys.reevaluation), "lte": Lte(), "random": Random()}
        if self.keys.selection in built_in:
            return built_in[self.keys.selection]
        own = load_algorithm(self.scenario, "sidelink.selection", "select", "window")
        self.own_observers = own.observers
        return CustomSelection(own.label, own.instance)
