"""The runs of stored results, and whether they have the frame, packet or link that is asked for."""

from collections.abc import Iterable, Mapping

import numpy as np

from emulator.access.registry import methods
from emulator.common.arrays import Ints
from emulator.common.errors import InputError, suggest
from emulator.measures.accounts import method_of, stored_value
from emulator.results.reading import Comparison, Run
from emulator.views.key_titles import in_words
from emulator.views.text import link_name
from emulator.views.view import Link, View, view_of


def compared_key(results: Run | Comparison) -> str:
    """For a single run, the key that says best what kind of run it is."""
    if isinstance(results, Comparison):
        return results.key
    if stored_value(results.info, "variant"):
        return "variant"
    if not (results.summary["offered"] or "control" in results.tables):  # nothing is forwarded
        return "access.method"
    return next(iter(method_of(results.info).compared), "access.method")


def runs_of(results: Run | Comparison) -> dict[str, Run]:
    if isinstance(results, Comparison):
        return results.runs
    return {str(stored_value(results.info, compared_key(results))).rpartition(":")[2]: results}


def captions(results: Run | Comparison) -> dict[str, Run]:
    """The runs under names that say what they are, as a bare number would not."""
    key, runs = compared_key(results), runs_of(results)
    naming = {name for m in methods() for name in (*m.chosen_by, *m.compared, *m.class_keys)}
    if key == "variant":  # as it was written, and not as its folder is named
        named = {stored_value(run.info, key) or label: run for label, run in runs.items()}
        return named if len(named) == len(runs) else runs
    if key in naming and not any(label[0].isdigit() for label in runs):
        return runs
    return {in_words(key, label): run for label, run in runs.items()}


def runs_with_frames(results: Run | Comparison) -> dict[str, Run]:
    runs = {label: run for label, run in captions(results).items() if len(run.frames)}
    if not runs:
        raise InputError(f"{results.path} is incomplete, and holds no frame yet. Run it again.")
    return runs


def frame_range(runs: Iterable[Run], asked: range | None) -> range:
    """The stored frames among those asked for."""
    count = max(len(run.frames) for run in runs)
    if asked is None:
        return range(count)
    if not isinstance(asked, range) or asked.step != 1:
        raise InputError("frames must be a range with no step, as in range(100, 200).")
    if not (found := range(max(0, asked.start), min(count, asked.stop))):
        raise InputError(f"--frames takes in no frame. These results have frames 0 to {count - 1}.")
    return found


def timekeeper(runs: Mapping[str, Run]) -> str | None:
    """If frames come on demand, the run with the most. The others are shown at its times."""
    if len(runs) == 1 or not any(view_of(run).accounts.is_on_demand for run in runs.values()):
        return None
    return max(runs, key=lambda label: len(runs[label].frames))


def frames_at_the_time(run: Run, lead: Run, frames: Ints) -> Ints:
    """Its first frame within each of these of the lead's, or else its last before; -1 if none."""
    starts_s = lead.frames["time_s"].to_numpy()[frames]
    ends_s = starts_s + view_of(lead).frame_ms / 1e3
    own_s = np.append(run.frames["time_s"].to_numpy(), np.inf)
    first = own_s.searchsorted(starts_s - 1e-7)
    return np.where(own_s[first] < ends_s - 1e-7, first, first - 1)


def check_number(runs: Iterable[Run], table: str, column: str, asked: int) -> None:
    count = max((run.table(table, [column])[column].nunique() for run in runs), default=0)
    if not 0 <= asked < count:
        stored = f"{column}s 0 to {count - 1}" if count else f"no {column}s"
        raise InputError(f"there is no {column} {asked}. These results have {stored}.")


def known_links(view: View) -> list[Link]:
    return [(tx, rx) for tx, rx in view.known_links().drop_duplicates().to_numpy()]


def check_link(runs: Mapping[str, Run], link: Link) -> None:
    known = [pair for run in runs.values() for pair in known_links(view_of(run))]
    if link not in known:
        near = [pair for pair in known if set(pair) == set(link)] or known
        names = dict.fromkeys(link_name(*pair) for pair in near)
        hint = suggest(link_name(*link), names, "links") if known else ""
        raise InputError(f"nothing is logged of the link {link_name(*link)}. {hint}")
