"""How likely a plan's links are to fail, by trying it on channels drawn from the beliefs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from emulator.phy.belief import Transmission
from emulator.phy.power_control import predict_outages
from emulator.scheduling.plan import NO_SLOT, Beliefs, Plan

DRAWS = 200


@dataclass(frozen=True)
class Predictor:
    rounds_before: int  # power control's Na
    rng: np.random.Generator

    def foresee(self, plan: Plan, beliefs: Beliefs, exponents: Sequence[float] = (1,)) -> Plan:
        """The plan with its predictions.

        exponents: a slot's powers are raised to each in turn, until no draw fails. The best stays.
        """
        outage, power = np.ones(len(plan.slot)), plan.power.copy()
        connectivity = 0.0 if NO_SLOT in plan.slot else 1.0
        rounds = self.rounds_before if plan.power_control else 0
        for slot in sorted(set(plan.slot.tolist()) - {NO_SLOT}):
            links = np.flatnonzero(plan.slot == slot).tolist()
            belief, draws = beliefs.among(slot, links), self.rng.random(DRAWS)
            least = np.inf
            for exponent in exponents:
                sent = Transmission(plan.beam[links], plan.power[links] ** exponent)
                failed = predict_outages(belief, sent, plan.threshold, rounds, draws)
                if (broken := failed.any(axis=1).mean()) < least:
                    least, outage[links], power[links] = broken, failed.mean(axis=0), sent.power
                if not least:
                    break
            connectivity *= float(1 - least)  # slots fail independently
        return replace(
            plan, power=power, predicted_outage=outage, predicted_connectivity=connectivity
        )
