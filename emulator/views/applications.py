"""Who sent messages, what was logged, and which vehicles collided."""

from collections.abc import Iterator, Mapping

import pandas as pd

from emulator.results.reading import Run
from emulator.storage.parts import Parts, stored_schema
from emulator.storage.tables import table_file
from emulator.views.terminal import HEADING, Line
from emulator.views.text import columns, number, seconds

MOST_ROWS = 10


def applications_view(runs: Mapping[str, Run]) -> Iterator[list[Line]]:
    for label, run in runs.items():
        if run.summary["collisions"]:
            yield list(_collisions(label, run))
        if origins := run.summary["messages_by_origin"]:
            heading = Line(f"Messages in {label}: {run.summary['messages']}", HEADING)
            rows = [
                [row["origin"], str(row["messages"]), str(row["intended"]), number(row["ratio"])]
                for row in origins
            ]
            yield [
                heading,
                *_first(["origin", "messages", "deliveries due", "delivery ratio"], rows),
            ]
        if logged := sum(map(len, Parts(run.path, "application", ["time_s"]))):
            names = ", ".join(stored_schema(run.path, "application").names[2:])
            count = f"{logged} rows" if logged > 1 else "one row"
            yield [Line(f"{run.path / table_file('application')} has {count} of: {names}")]


def _collisions(label: str, run: Run) -> Iterator[Line]:
    found = collisions_by_frame(run)
    yield Line(f"Collisions in {label}: {len(found)} pairs", HEADING)
    rows = [
        [
            seconds(row["time_s"]),
            number(row["frame"], "d"),
            f"{row['collider']} into {row['victim']}",
            f"{row['collider_speed_mps']:.1f} and {row['victim_speed_mps']:.1f}",
        ]
        for row in found.to_dict("records")
    ]
    yield from _first(["at", "frame", "who", "speeds, m/s"], rows)


def collisions_by_frame(run: Run) -> pd.DataFrame:
    """With the first frame that starts at or after each; for one after the last, that."""
    found, starts_s = run.table("collisions"), run.frames["time_s"].to_numpy()
    frame = starts_s.searchsorted(found["time_s"].to_numpy() - 1e-9).clip(max=len(starts_s) - 1)
    return found.assign(frame=pd.Series(frame, found.index, "Int64").where(frame >= 0))


def _first(header: list[str], rows: list[list[str]]) -> Iterator[Line]:
    yield from columns(header, rows[:MOST_ROWS])
    if len(rows) > MOST_ROWS:
        yield Line(f"and {len(rows) - MOST_ROWS} more")
