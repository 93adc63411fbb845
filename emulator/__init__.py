"""beamcast: a discrete-event emulator for multi-antenna vehicular ad hoc networks.

The names in `__all__` are the public interface. Everything in the subpackages may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from emulator.common.errors import BeamcastWarning, InputError
from emulator.common.version import VERSION

if TYPE_CHECKING:
    from emulator.api.running import capacity, compare, run, sweep
    from emulator.api.showing import export, figure, report
    from emulator.results.capacity import Capacity
    from emulator.results.reading import Comparison, Run, Sweep, open_results
    from emulator.scenario.loading import load_scenario
    from emulator.scenario.schema import Scenario
    from emulator.traffic.node import Message, Node

__version__ = VERSION
__all__ = [
    "BeamcastWarning",
    "Capacity",
    "Comparison",
    "InputError",
    "Message",
    "Node",
    "Run",
    "Scenario",
    "Sweep",
    "capacity",
    "compare",
    "export",
    "figure",
    "load_scenario",
    "open_results",
    "report",
    "run",
    "sweep",
]

# Imported on first use, so that `beamcast --help` does not wait for numba and pandas.
_HOMES = {
    "emulator.scenario.schema": ("Scenario",),
    "emulator.scenario.loading": ("load_scenario",),
    "emulator.results.reading": ("Comparison", "Run", "Sweep", "open_results"),
    "emulator.results.capacity": ("Capacity",),
    "emulator.traffic.node": ("Message", "Node"),
    "emulator.api.running": ("capacity", "compare", "run", "sweep"),
    "emulator.api.showing": ("export", "figure", "report"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(module), name)
        raise AttributeError(f"module 'emulator' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
