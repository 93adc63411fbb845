"""Checking that stored results have the frame, packet or link that is asked for."""

from collections.abc import Iterable, Mapping

from emulator.common.errors import InputError, suggest
from emulator.results.reading import Comparison, Run
from emulator.views.summary import captions
from emulator.views.text import link_name


def runs_with_frames(results: Run | Comparison) -> dict[str, Run]:
    runs = {label: run for label, run in captions(results).items() if len(run.frames)}
    if not runs:
        raise InputError(f"{results.path} is incomplete, and holds no frame yet. Run it again.")
    return runs


def runs_on_trees(runs: Mapping[str, Run]) -> dict[str, Run]:
    return {label: run for label, run in runs.items() if "transmissions" not in run.tables}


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


def check_number(runs: Iterable[Run], table: str, column: str, asked: int) -> None:
    count = max((run.table(table, [column])[column].nunique() for run in runs), default=0)
    if not 0 <= asked < count:
        stored = f"{column}s 0 to {count - 1}" if count else f"no {column}s"
        raise InputError(f"there is no {column} {asked}. These results have {stored}.")


def known_links(run: Run) -> list[tuple[str, str]]:
    """Of its trees or, if it broadcasts, those on which a node tried to decode a frame."""
    links = run.table("links", ["tx", "rx"])
    if "transmissions" in run.tables:
        sent = run.table("transmissions", ["transmission", "tx"])
        links = sent.merge(run.table("receptions", ["transmission", "rx"]))[["tx", "rx"]]
    return [(tx, rx) for tx, rx in links.drop_duplicates().to_numpy()]


def check_link(runs: Mapping[str, Run], link: tuple[str, str]) -> None:
    known = [pair for run in runs.values() for pair in known_links(run)]
    if link not in known:
        near = [pair for pair in known if set(pair) == set(link)] or known
        names = dict.fromkeys(link_name(*pair) for pair in near)
        hint = suggest(link_name(*link), names, "links") if known else ""
        broadcasts = any("transmissions" in run.tables for run in runs.values())
        nothing = "no logged reception is on" if broadcasts else "no tree has"
        raise InputError(f"{nothing} the link {link_name(*link)}. {hint}")
