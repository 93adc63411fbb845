"""Each quantitative claim of the paper's simulation section, against the stored measurements."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from reports.paper.data import Data
from reports.paper.estimates import Claim, Estimate, about
from reports.paper.measure import GAMMAS, LINKS, RATES

FIGURE = {4: "5", 2: "6", 1: "7"}
STALE = {"mode": "ocsi", "gamma": 0.04}
LAYOUT = "The layout differs, and with it the longest links and the closest interferers."
EARLIER_PEAK = "On this layout and with this solver, four slots already hold most frames."


def power(row: "pd.Series[Any]") -> Estimate:
    return Estimate.of(row, "mean_power_mw")


def all_claims(data: Data) -> list[Claim]:
    groups = (_set_up, _bounds, _four_antennas, _fewer_antennas, _trends, _one_rate, _throughput)
    return [claim for group in groups for claim in group(data)]


def _set_up(data: Data) -> Iterator[Claim]:
    links = data.rows("schedule")
    degree = pd.concat([links["tx"], links["rx"]]).value_counts()
    collisions = (links["tx"].map(degree) + links["rx"].map(degree) - 2).max()
    unplaced = data.rows("slots", slots=3)["outages_no_slot"].sum()
    ours = f"{len(links)}; {collisions}; {unplaced} links ever without a slot"
    agrees = (len(links), collisions, unplaced) == (LINKS, 4, 0)
    yield Claim("3", "Links; largest collision degree; 3 slots suffice", "29; 4; yes", ours, agrees)
    for gamma in (0.01, 0.1):
        three, six = (power(data.best("power_control", gamma=gamma, na=n, nb=n)) for n in (3, 6))
        subject = f"Power in mW after Na = Nb = 3, and after 6; gamma = {gamma}"
        yield Claim("4", subject, "the same", f"{three}; {six}", three.value < 1.01 * six.value)
    full = data.best("slots", antennas=4, **STALE)
    rate = Estimate.of(full, "sum_rate_bps_hz")
    paper = RATES[4] * (LINKS - 1)
    reason = "The paper counts N_L - 1 links, and there are N_L."
    subject = "Throughput when connected, bit/s/Hz; M = 4"
    yield Claim("text", subject, f"{paper:g}", str(rate), rate.meets(paper, paper), reason)


def _bounds(data: Data) -> Iterator[Claim]:
    for m, figure in FIGURE.items():
        best = data.best("slots", antennas=m, mode="gpcsi")
        ours, bound = Estimate.of(best), best["connectivity_bound"]
        subject = f"GPCSI at its best Ns ({best['slots']}); M = {m}"
        yield Claim(
            figure, subject, f"the bound, here {bound:.3f}", str(ours), ours.meets(bound, bound)
        )
    for m, figure in FIGURE.items():
        alone = data.best("interference_free", antennas=m, slots=5)
        bound, least = alone["connectivity_bound"], alone["power_bound_mw"]
        agrees = Estimate.of(alone).meets(bound, bound) and power(alone).meets(least, least)
        yield Claim(
            figure,
            f"Connectivity and power in mW without interference; M = {m}, Ns = 5",
            f"the bounds, here {bound:.3f}; {least:.0f}",
            f"{Estimate.of(alone)}; {power(alone)}",
            agrees,
            "Chance: one 95 % interval in twenty misses. Longer runs settle on the bound.",
        )
    for m, figure in FIGURE.items():
        exact = data.rows("slots", antennas=m, mode="gpcsi")
        ratios = [
            power(data.best("slots", antennas=m, mode="gpcsi", slots=row["slots"])).over(power(row))
            for _, row in data.rows("slots", antennas=m).drop(exact.index).iterrows()
        ]
        subject = f"GPCSI's power over that of another mode, at its lowest; M = {m}"
        reason = (
            "Where nearly every link is on in all modes, their powers are within a few percent."
        )
        yield Claim(figure, subject, "above 1", str(min(ratios)), min(ratios).value > 1, reason)


def _four_antennas(data: Data) -> Iterator[Claim]:
    best = data.best("slots", antennas=4, **STALE)
    ours = Estimate.of(best)
    yield Claim("5", "OCSI's peak connectivity; M = 4", "1", str(ours), ours.meets(1, 1))
    reason = f"{LAYOUT} Our peak is at Ns = {best['slots']}, and power rises steeply with Ns."
    yield about("5", "Power there, mW", 150, power(best), reason)
    loss = max(
        Estimate.of(data.best("slots", antennas=4, mode="gpcsi", slots=n)).minus(
            Estimate.of(data.best("slots", antennas=4, slots=n, **STALE))
        )
        for n in (3, 4, 5)
    )
    reason = "At Ns = 5 a link is now and then alone in a slot, where it gets no margin."
    yield Claim(
        "5", "GPCSI minus OCSI for Ns up to 5, at most", "0", str(loss), loss.meets(0, 0), reason
    )


def _fewer_antennas(data: Data) -> Iterator[Claim]:
    two, one = (data.best("slots", antennas=m, slots=5, **STALE) for m in (2, 1))
    yield about("6", "OCSI's connectivity; M = 2, Ns = 5", 0.7, Estimate.of(two), LAYOUT)
    yield about("6", "Power there, mW", 300, power(two), LAYOUT)
    loss = Estimate(1, 1, 1).minus(_kept(data, 2, 5))
    yield about("6", "Share of GPCSI's connectivity that OCSI loses there", 0.25, loss, LAYOUT)
    for m, reason in ((2, EARLIER_PEAK), (1, LAYOUT)):
        peak = data.best("slots", antennas=m, **STALE)["slots"]
        yield Claim(FIGURE[m], f"OCSI's best Ns; M = {m}", "5", str(peak), peak == 5, reason)
    yield about("7", "OCSI's connectivity; M = 1, Ns = 5", 0.15, Estimate.of(one), LAYOUT)
    yield about("7", "Power there, mW", 140, power(one), LAYOUT)
    factor = Estimate(1, 1, 1).over(_kept(data, 1, 5))
    yield about("7", "GPCSI's connectivity over OCSI's there", 3, factor, LAYOUT)


def _kept(data: Data, antennas: int, slots: int) -> Estimate:
    """OCSI's connectivity as a share of GPCSI's."""
    stale = Estimate.of(data.best("slots", antennas=antennas, slots=slots, **STALE))
    return stale.over(Estimate.of(data.best("slots", antennas=antennas, slots=slots, mode="gpcsi")))


def _trends(data: Data) -> Iterator[Claim]:
    peaks = {m: data.best("slots", antennas=m, **STALE) for m in (1, 2, 4)}
    slots = [int(row["slots"]) for row in peaks.values()]
    falls = slots == sorted(slots, reverse=True) and slots[0] > slots[-1]
    yield Claim("5-7", "OCSI's best Ns for M = 1; 2; 4", "falls", "; ".join(map(str, slots)), falls)
    kept = [_kept(data, m, row["slots"]) for m, row in peaks.items()]
    subject = "OCSI over GPCSI at those Ns"
    yield Claim("5-7", subject, "rises", "; ".join(map(str, kept)), kept == sorted(kept))
    for m, peak in peaks.items():
        local = data.best("slots", antennas=m, slots=peak["slots"], mode="lpcsi", gamma=0.04)
        gain = Estimate.of(local).minus(Estimate.of(peak))
        yield Claim(
            FIGURE[m],
            f"LPCSI minus OCSI at that Ns; M = {m}",
            "slight (taken as up to 0.05)",
            str(gain),
            gain.value <= 0.05,
            "Here LPCSI sets powers anew as well as beams, and with exact CSI it can fit links "
            "with no margin.",
        )


def _one_rate(data: Data) -> Iterator[Claim]:
    four, two, one = (data.best("antennas", antennas=m, **STALE) for m in (4, 2, 1))
    ours = Estimate.of(four)
    yield Claim("8", "Peak connectivity at C = 0.6; M = 4", "1", str(ours), ours.meets(1, 1))
    ours = Estimate.of(one)
    yield Claim("8", "The same; M = 1", "nearly 0", str(ours), ours.meets(0, 0.05))
    fresh, old = (Estimate.of(data.best("antennas", antennas=2, gamma=g)) for g in GAMMAS)
    agrees = 0 < old.value < fresh.value < 1
    subject = "The same; M = 2, gamma = 0.01; 0.04"
    yield Claim("8", subject, "between, falling with gamma", f"{fresh}; {old}", agrees)
    yield about(
        "9", "Power of M = 2 over M = 4, at their peaks", 7, power(two).over(power(four)), LAYOUT
    )
    ratio = Estimate.of(four).over(Estimate.of(two))
    reason = f"M = 2 reaches {two['connectivity']:.2f} here, not 0.2. {EARLIER_PEAK}"
    yield about("9", "Connectivity of M = 4 over M = 2", 5, ratio, reason)
    yield Claim("9", "Power of M = 1, mW", "above 0", str(power(one)), power(one).low > 0)


def _throughput(data: Data) -> Iterator[Claim]:
    """The paper does not name the CSI here. Its 0.95 at M = 2 rules out gamma = 0.04."""
    keys = {"mode": "gpcsi", "slots": 5}
    ours, theirs = (data.best(table, antennas=2, **keys) for table in ("slots", "throughput"))
    value = Estimate.of(theirs)
    subject = "Connectivity of `throughput`; M = 2, Ns = 5, GPCSI"
    yield Claim("10", subject, "0 (taken as up to 0.01)", str(value), value.meets(0, 0.01), LAYOUT)
    value = Estimate.of(ours)
    yield Claim("10", "The same of `connectivity`", "above 0.95", str(value), value.high > 0.95)
    gain = Estimate.of(theirs, "sum_rate_bps_hz").over(Estimate.of(ours, "sum_rate_bps_hz"))
    last = (
        data.best(table, antennas=2, mode="gpcsi", slots=8) for table in ("throughput", "slots")
    )
    at_eight = Estimate.over(*(Estimate.of(row, "sum_rate_bps_hz") for row in last)).value
    reason = f"The paper does not say at which Ns. The ratio falls with it, to {at_eight:.2f} at 8."
    yield about("11", "Sum rate of `throughput` over `connectivity`", 1.5, gain, reason)
    yield about(
        "12",
        "Power of `throughput` over `connectivity`",
        5,
        power(theirs).over(power(ours)),
        LAYOUT,
    )
    four = data.best("throughput", antennas=4, mode="gpcsi")
    value = Estimate.of(four)
    subject = f"Peak connectivity of `throughput`; M = 4 (Ns = {four['slots']})"
    yield Claim(
        "10", subject, "better than at M = 2", str(value), value.low > theirs["connectivity"]
    )
    ratio = power(four).over(
        power(data.best("slots", antennas=4, mode="gpcsi", slots=four["slots"]))
    )
    reason = "`throughput` sends at nearly full power, so this ratio falls steeply with Ns."
    yield about("12", "Power of `throughput` over `connectivity` there", 8, ratio, reason)
