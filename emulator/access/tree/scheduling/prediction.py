"""How likely a plan's links are to fail, by trying it on channels drawn from the beliefs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from emulator.access.tree.scheduling.beliefs import Beliefs
from emulator.access.tree.scheduling.plan import NO_SLOT, Plan
from emulator.common.arrays import Real
from emulator.phy.belief import Transmission
from emulator.phy.power_control import predict_outages

PICKS = 50  # of four channels each
SPREAD = 1 / 50
MOST_KNOWN = 64  # in a slot with more links, pairs that were not looked at count as noise


@dataclass(frozen=True)
class Predictor:
    rounds_before: int  # power control's Na
    rng: np.random.Generator

    def _picks(self) -> Real:
        """Close together, so that the errors which they pick stay in the processor's cache."""
        return self.rng.uniform(0, 1 - SPREAD) + SPREAD * self.rng.random(PICKS)

    def foresee(self, plan: Plan, beliefs: Beliefs, exponents: Sequence[float] = (1,)) -> Plan:
        """The plan with its predictions.

        exponents: a slot's powers are raised to each in turn, until no draw fails. The best stays.
        """
        outage, power = np.ones(len(plan.slot)), plan.power.copy()
        connectivity = 0.0 if NO_SLOT in plan.slot else 1.0
        rounds = self.rounds_before if plan.power_control else 0
        for slot in sorted(set(plan.slot.tolist()) - {NO_SLOT}):
            links, picks = (plan.slot == slot).nonzero()[0], self._picks()
            field = beliefs.field(slot)
            members = links
            planned = Transmission(plan.beam, plan.power)
            if beliefs.neighbourhoods and len(links) <= MOST_KNOWN:
                field = beliefs.field_among(slot, links.tolist())
                members = np.arange(len(links))
                planned = Transmission(plan.beam[links], plan.power[links])
            least = (np.inf, np.inf)
            for exponent in exponents:
                sent = Transmission(planned.beam, planned.power**exponent)
                each, broken = predict_outages(field, members, sent, plan.threshold, rounds, picks)
                if (risk := (broken, sum(each.tolist()))) < least:
                    least, outage[links], power[links] = risk, each, sent.power[members]
                if not broken:
                    break
            connectivity *= 1 - least[0]  # slots fail independently
        return replace(
            plan, power=power, predicted_outage=outage, predicted_connectivity=connectivity
        )
