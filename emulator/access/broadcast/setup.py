"""The forwarding rule and the cut-off that a scenario asks for."""

from emulator.access.broadcast.rules import ContentionBased, CustomRule, Flooding, Rule
from emulator.building.plugins import load_algorithm
from emulator.building.setup import Setup, Site
from emulator.building.unused_keys import warn_if_typed
from emulator.channel.footprint import Cutoff
from emulator.common.errors import InputError
from emulator.common.limits import MOST_NODES
from emulator.common.observation import Observer
from emulator.common.streams import stream
from emulator.common.units import from_db
from emulator.scenario.schema import Scenario


class BroadcastSetup(Setup):
    def __init__(self, site: Site) -> None:
        super().__init__(site)
        scenario, keys = site.scenario, site.scenario.access
        if (nodes := len(site.channel.tracks.present(0))) > MOST_NODES:
            raise InputError(
                f"{nodes} nodes would share the medium, and the limit is {MOST_NODES}. "
                "Take a part of them with mobility.area_m."
            )
        self.rule, self.observers = _rule(scenario)
        self.busy_level = from_db(keys.busy_dbm - scenario.radio.noise_dbm)
        weakest_snr = min(1, self.busy_level) * from_db(-keys.cutoff_db)
        self.cutoff = Cutoff(weakest_snr, scenario.furthest_counted_m)

    def warn_about_input(self) -> None:
        for key, rule in (("access.jitter_ms", "flooding"), ("access.cbf_range_m", "cbf")):
            is_unused = self.scenario.access.forwarding != rule
            warn_if_typed(self.scenario, key, is_unused, f"has an effect only on {rule}.")


def _rule(scenario: Scenario) -> tuple[Rule, tuple[Observer, ...]]:
    keys, random = scenario.access, stream(scenario.seed, "forwarding")
    rules: dict[str, Rule] = {
        "single-hop": Rule(),
        "flooding": Flooding(keys.jitter_ms, random),
        "cbf": ContentionBased(keys.cbf_range_m),
    }
    if keys.forwarding in rules:
        return rules[keys.forwarding], ()
    label, own, observers = load_algorithm(scenario, "access.forwarding", "wait_ms", "heard")
    return CustomRule(label, own), observers
