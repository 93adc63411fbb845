"""Stored results, opened from Python."""

import json
import os
from collections.abc import Iterable, Sequence
from functools import cached_property, reduce
from operator import and_
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from emulator.common.errors import InputError, suggest
from emulator.common.version import check_format
from emulator.inputs.archive import with_absolute_paths
from emulator.measures.accounts import accounts_of, method_of
from emulator.measures.catalogue import flat_summary, summarise
from emulator.measures.seeds import over_seeds
from emulator.results.notebook import as_html, figure_cells
from emulator.results.sweep_distances import prr_by_distance
from emulator.storage.parts import has_table, refusing_damage, stored_schema
from emulator.storage.tables import (
    COLUMNS,
    COMPARISON_FILE,
    RUN_FILE,
    SUMMARY_FILE,
    SWEEP_FILE,
    SWEEP_TABLES,
    all_columns,
    channel_file,
    table_file,
)

if TYPE_CHECKING:
    import networkx as nx

_NEEDED: dict[str, dict[str, type]] = {
    RUN_FILE: {"scenario": dict, "inputs": dict, "versions": dict},
    COMPARISON_FILE: {"key": str, "runs": list, "differences": list},
    SWEEP_FILE: {"keys": list, "fixed": dict, "inputs": dict, "failures": list},
}


class Run:
    """One run's folder. A table is read when it is first used; the manual has the columns."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.info = with_absolute_paths(read_marker(path / RUN_FILE), path)

    def __repr__(self) -> str:
        return f"<Run {self.path}: {self.info['status']}>"

    def _repr_html_(self) -> str:
        cells = pd.DataFrame(
            {self.info["scenario"]["name"]: figure_cells(flat_summary(self.summary))}
        )
        return as_html(f"The run in {self.path}", self.info["status"], cells)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """Of a run that was cut short, or is still going: for the frames that are stored."""
        is_stored = self.info["status"] == "complete" or (self.path / SUMMARY_FILE).exists()
        stored = _read_json(self.path / SUMMARY_FILE) if is_stored else None
        return summarise(accounts_of(self.path, self.info), stored)

    @cached_property
    def frames(self) -> pd.DataFrame:
        return self.table("frames")

    @cached_property
    def links(self) -> pd.DataFrame:
        return self.table("links")

    @cached_property
    def deliveries(self) -> pd.DataFrame:
        return self.table("deliveries")

    @cached_property
    def nodes(self) -> pd.DataFrame:
        return self.table("nodes")

    @cached_property
    def events(self) -> pd.DataFrame:
        return self.table("events")

    @cached_property
    def transmissions(self) -> pd.DataFrame:
        return self.table("transmissions")

    @cached_property
    def receptions(self) -> pd.DataFrame:
        return self.table("receptions")

    @cached_property
    def application(self) -> pd.DataFrame:
        """What the applications logged."""
        return self.table("application")

    @property
    def tables(self) -> list[str]:
        """The names of those that this run has. Any other reads as empty."""
        return [name for name in all_columns() if name in COLUMNS or has_table(self.path, name)]

    def table(
        self, name: str, columns: Sequence[str] | None = None, **equal: float | str | Iterable[Any]
    ) -> pd.DataFrame:
        """Part of a table, without reading the rest: `table("links", ["rx", "slot"], frame=7)`.

        A column may also be given several values, as in `frame=range(100, 200)`.
        """
        if name not in all_columns():
            raise InputError(
                f"no table is called '{name}'. {suggest(name, all_columns(), 'tables')}"
            )
        path = self.path / table_file(name)
        schema = stored_schema(self.path, name)
        wanted = list(columns or schema.names)
        for column in (*wanted, *equal):
            if column not in schema.names:
                hint = suggest(column, schema.names, "columns")
                raise InputError(f"{name} has no column '{column}'. {hint}")
        unwritten = self.info["status"] != "complete" and not any(path.glob("part-*"))
        if unwritten or name not in self.tables:
            return pd.DataFrame(schema.empty_table().to_pandas()[wanted])
        tests = [_test(schema.field(column), value) for column, value in equal.items()]
        if (
            self.info["status"] != "complete"
            and name != "frames"
            and "frame" in all_columns()[name]
        ):
            tests.append(pc.field("frame") < len(self.frames))  # it may have died within a flush
        return _read_parquet(path, columns=wanted, filters=reduce(and_, tests) if tests else None)

    def tree(self, frame: int) -> "nx.DiGraph[str]":
        """A frame's tree. Its edges, nodes and itself have their rows' columns as attributes."""
        from emulator.results.graphs import tree_graph  # networkx is slow to import

        if "links" not in (method := method_of(self.info)).tables:
            raise InputError(f"{method.name} has no tree. See the table of transmissions.")
        if frame not in range(len(self.frames)):
            raise InputError(f"there is no frame {frame}. This run has {len(self.frames)}, from 0.")
        return tree_graph(*(self.table(name, frame=frame) for name in ("frames", "nodes", "links")))

    def collision_graph(self, frame: int) -> "nx.Graph[tuple[str, str]]":
        """Its nodes are the tree's links. An edge joins two that cannot share a slot."""
        from emulator.results.graphs import collision_graph

        return collision_graph(self.tree(frame))

    def channels(self, frame: int) -> dict[str, Any]:
        """The true channels, beams and powers of a frame, as NumPy arrays."""
        path = self.path / channel_file(frame)
        if not path.exists():
            raise InputError(f"{path} was not stored. That takes output.channels = true.")
        with np.load(path) as arrays:
            return dict(arrays)


class Comparison:
    """Runs that differ in one key."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.info = read_marker(path / COMPARISON_FILE)
        self.key: str = self.info["key"]
        started = [label for label in self.info["runs"] if (path / label / RUN_FILE).exists()]
        self.runs = {label: Run(path / label) for label in started}

    def __repr__(self) -> str:
        return f"<Comparison {self.path}: {self.key} = {', '.join(self.runs)}>"

    def _repr_html_(self) -> str:
        cells = {label: figure_cells(flat_summary(run.summary)) for label, run in self.runs.items()}
        table = pd.DataFrame(cells).rename_axis(columns=self.key)
        return as_html(f"The comparison in {self.path}", self.info["status"], table)

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each run."""
        rows = [run.summary for run in self.runs.values()]
        return pd.DataFrame(rows, index=pd.Index(list(self.runs), name=self.key))

    @property
    def differences(self) -> pd.DataFrame:
        """Paired differences in connectivity, with their 95 % intervals."""
        return pd.DataFrame(self.info["differences"])

    @property
    def packet_differences(self) -> pd.DataFrame:
        """The same for each `figure` that is measured packet by packet."""
        return pd.DataFrame(self.info.get("packet_differences", []))

    @property
    def frame_differences(self) -> pd.DataFrame:
        """And for each other `figure` that is measured frame by frame."""
        return pd.DataFrame(self.info.get("frame_differences", []))


class Sweep:
    """A grid of runs."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.info = read_marker(path / SWEEP_FILE)
        self.keys: list[str] = [key for key in self.info["keys"] if key != "seed"]

    def __repr__(self) -> str:
        return f"<Sweep {self.path}: over {', '.join(self.info['keys'])}>"

    def _repr_html_(self) -> str:
        summary = self.summary
        cells = pd.DataFrame(map(figure_cells, summary.to_dict("records")))
        table = pd.concat([summary[[*self.keys, "seeds"]], cells], axis=1)
        failed = len(self.info["failures"])
        status = f"{failed} points failed" if failed else self.info["status"]
        return as_html(f"The sweep in {self.path}", status, table, with_index=False)

    @cached_property
    def results(self) -> pd.DataFrame:
        """A row for each run."""
        return _read_parquet(self.path / SWEEP_TABLES[0])

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each setting of the keys: means over the seeds, with 95 % intervals."""
        return over_seeds(self.results, self.keys)

    @cached_property
    def prr_by_distance(self) -> pd.DataFrame:
        """The same for each bin of distance, of beacons and of messages."""
        return prr_by_distance(self.path, self.results, self.keys)

    @property
    def failures(self) -> pd.DataFrame:
        return pd.DataFrame(self.info["failures"], columns=[*self.info["keys"], "error"])


def open_results(path: str | os.PathLike[str]) -> Run | Comparison | Sweep:
    """Open a folder that `run`, `compare` or `sweep` wrote."""
    folder = Path(path)
    if (folder / COMPARISON_FILE).is_file():
        return Comparison(folder)
    if (folder / SWEEP_FILE).is_file():
        return Sweep(folder)
    if (folder / RUN_FILE).is_file():
        return Run(folder)
    problem = "holds no beamcast results" if folder.exists() else "does not exist"
    raise InputError(f"{folder} {problem}. Give the folder of a run, comparison or sweep.")


def read_marker(path: Path) -> dict[str, Any]:
    """The JSON file that says what a folder is."""
    content = _read_json(path)
    check_format(path, content)
    needed = {"status": str, **_NEEDED[path.name]}
    if not all(isinstance(content.get(key), kind) for key, kind in needed.items()):
        raise InputError(f"{path} is damaged. Copy it again, or rerun.")
    return content


def _test(column: pa.Field, value: Any) -> pc.Expression:
    field, is_text = pc.field(column.name), column.type == pa.string()
    if isinstance(value, range) and value.step == 1 and not is_text:
        return (field >= value.start) & (field < value.stop)
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        values = [str(one) if is_text else one for one in value]
        return field.isin(values) if values else pc.scalar(False)
    return field == (str(value) if is_text else value)


def _read_parquet(path: Path, **options: Any) -> pd.DataFrame:
    with refusing_damage(path):
        return pd.read_parquet(path, **options)


def _read_json(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        raise InputError(f"{path} is missing or damaged. Copy it again, or rerun.") from None
