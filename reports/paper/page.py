"""The tables of README.md. The text around them is left as it is."""

from reports.pages import fill, table
from reports.paper.claims import all_claims
from reports.paper.data import Data
from reports.paper.estimates import Claim, Estimate
from reports.paper.measure import GAMMAS, RATES


def fill_page(text: str, data: Data) -> str:
    return fill(text, {"claims": _claims(data), "auto": _auto(data)})


def _verdict(claim: Claim) -> str:
    return "agrees" if claim.agrees else f"**differs.** {claim.if_not or 'Not explained.'}"


def _claims(data: Data) -> str:
    claims = all_claims(data)
    rows = [(c.figure, c.subject, c.paper, c.ours, _verdict(c)) for c in claims]
    count = f"{sum(claim.agrees for claim in claims)} of {len(claims)} agree.\n\n"
    return count + table(["Figure", "Claim", "Paper", "Ours", "Verdict"], rows)


def _auto(data: Data) -> str:
    rows = []
    for antennas in RATES:
        for gamma in GAMMAS:
            fixed = data.best("slots", antennas=antennas, mode="ocsi", gamma=gamma)
            auto = data.best("auto", antennas=antennas, gamma=gamma)
            mean = f"{auto['mean_slots']:.1f}"
            rows.append(
                (antennas, gamma, fixed["slots"], Estimate.of(fixed), mean, Estimate.of(auto))
            )
    return table(
        ["M", "gamma", "Best fixed Ns", "Connectivity", "Mean Ns of `auto`", "Connectivity"], rows
    )
