"""The report's tables and picture, from its data."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from emulator.views.palette import COLOURS
from reports.pages import fill, table
from reports.sidelink.cases import BIN_M, FOLDER

PEER = pd.read_csv(FOLDER / "peer" / "reception.csv").merge(
    pd.read_csv(FOLDER / "peer" / "summary.csv")[["case", "vehicles", "cbr"]]
)


def side_by_side(ours: pd.DataFrame) -> pd.DataFrame:
    """The peer's columns end in `_peer`. A case is held against that of its first word."""
    ours = ours.assign(theirs=ours["case"].str.partition(",")[0])
    both = ours.merge(
        PEER.rename(columns={"case": "theirs"}),
        on=["theirs", "vehicles", "from_m"],
        suffixes=("", "_peer"),
    )
    return both.assign(gap=both["prr"] - both["prr_peer"])


def fill_page(text: str, reception: pd.DataFrame, speed: pd.DataFrame) -> str:
    rows = []
    for (case, vehicles), own in side_by_side(reception).groupby(["case", "vehicles"], sort=False):
        gaps = own.groupby("from_m")["gap"].mean()
        at_m, peer_cbr = int(gaps.index[int(gaps.abs().argmax())]), own["cbr_peer"].mean()
        rows.append(
            [
                *(case, vehicles, f"**{gaps[at_m]:+.3f}**", f"{at_m} to {at_m + BIN_M} m"),
                *(f"{own['gap'].abs().max():.3f}", f"{own['cbr'].mean():.3f}"),
                "" if pd.isna(peer_cbr) else f"{peer_cbr:.3f}",
            ]
        )
    header = ["Case", "Vehicles", "Largest gap in PRR", "In the bin", "In any one seed", "CBR"]
    times = [
        [case, f"{over_csma:.2f}", *("" if pd.isna(own) else f"{own:.1f}" for own in tenfold)]
        for case, over_csma, *tenfold in speed.to_numpy().tolist()
    ]
    parts = {
        "reception": table([*header, "The peer's"], rows),
        "speed": table(
            ["Case", "Time over csma's", "2,000 vehicles over 200", "4,000 over 400"], times
        ),
    }
    return fill(text, parts)


def draw_reception(reception: pd.DataFrame, path: Path) -> None:
    both = side_by_side(reception).query("case == theirs")
    means = both.groupby(["vehicles", "case", "from_m"], as_index=False)[["prr", "prr_peer"]].mean()
    colours = dict(zip(both["case"].unique(), COLOURS, strict=False))
    figure = Figure(figsize=(10, 4.3), layout="constrained")
    panels = zip(figure.subplots(1, 2, sharey=True), means.groupby("vehicles"), strict=True)
    for axes, (vehicles, of_density) in panels:
        for case, rows in of_density.groupby("case"):
            middle_m = rows["from_m"] + BIN_M / 2
            axes.plot(middle_m, rows["prr"], color=colours[case], label=case)
            axes.plot(middle_m, rows["prr_peer"], "o", color=colours[case], mfc="none")
        axes.set(title=f"{vehicles} vehicles on 2 km", xlabel="Distance from the sender (m)")
        axes.grid(alpha=0.25)
    figure.axes[0].set(ylabel="Packet reception ratio (PRR)", ylim=(0, 1.02))
    figure.axes[0].legend(title="Lines: beamcast\nCircles: WiLabV2Xsim", frameon=False)
    figure.savefig(path, dpi=100, metadata={"Software": None})
