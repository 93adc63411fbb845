"""The report's tables and figure, from its data."""

from pathlib import Path
from statistics import median
from typing import Any

import emulator
from emulator.views.figures.style import new_figure
from emulator.views.palette import COLOURS
from reports.pages import fill, table
from reports.speed.cases import ALGORITHMS
from reports.speed.city import VEHICLES
from reports.speed.frames import REFERENCE_FRAMES

Data = dict[str, Any]


def fill_page(text: str, data: Data) -> str:
    machine, kernel, start, jobs = (data[key] for key in ("hardware", "kernel", "start", "jobs"))
    stages = data["stages"]
    parts = {
        "hardware": "{processor}, {cores} cores of which one is used; Python {python}, numba "
        "{numba}, NumPy {numpy}, SciPy {scipy}.".format(**machine),
        "solvers": _solvers(data["solvers"]),
        "stages": table(
            ["Share of a frame", *stages],
            [
                [name, *(f"{own[name]:.0%}" for own in stages.values())]
                for name in stages["`paper`"]
            ],
        ),
        "kernel": f"A frame has {kernel['solves']:.0f} solves and {kernel['gradients']:.0f} "
        f"gradients. The solver does {kernel['gflops']:.1f} GFLOP/s, which is "
        f"{kernel['gflops'] / kernel['peak_gflops']:.0%} of the core's "
        f"{kernel['peak_gflops']:.0f}.",
        "nodes": _growth(data["nodes"], "nodes", "ms", "ms per frame", 100),
        "shortcut": _shortcut(data["shortcut"]),
        "length": _growth(
            data["length"], "frames", "ms", "ms per frame", data["length"][0]["frames"]
        ),
        "start": table(
            ["Command", "Seconds"],
            [
                ["`beamcast --help`", f"{start['help']:.2f}"],
                ["One frame of `highway`, with nothing compiled", f"{start['first']:.0f}"],
                ["The same again", f"{start['warm']:.1f}"],
            ],
        ),
        "jobs": f"A sweep of 24 runs takes {jobs['1']:.0f} s with one job and {jobs['2']:.0f} s "
        f"with two, start-up included: {jobs['1'] / jobs['2']:.2f} times the rate.",
        "trace": _trace(data["trace"]),
        "city": _city(data["city"]),
    }
    return fill(text, parts)


def _city(data: Data) -> str:
    header = ["Antennas", *(f"{n:,} vehicles" for n in VEHICLES), "The most over the fewest"]
    rows = [
        [str(own["antennas"]), *(f"{s:.2f} s" for s in own["s"]), f"{own['ratio']:.1f}"]
        for own in data["times"]
    ]
    memory = "; ".join(
        f"{own['mb']:.0f} MB for {own['vehicles']:,} vehicles over {own['s']} s"
        for own in data["memory"]
    )
    return (
        f"{table(header, rows)}\n\nPeak memory with one antenna: {memory}.\n\n"
        "For 1,000 vehicles with two antennas over 10 s, leaving out far signals changes the "
        "PRR by {beacon_prr:+.3f}, and the CBR by {busy_ratio:+.3f}.".format(**data["cutoff"])
    )


def _trace(data: Data) -> str:
    names = {
        "first": "`check`, on 60 s late in the trace",
        "second": "The same again",
        "other": "On another 60 s",
        "no_trace": "For scale: `check highway`, with no trace",
        "positions": "`positions`, of the whole trace",
        "positions_again": "The same again",
    }
    found = data["commands"]
    rows = [[text, f"{found[n]['s']:.1f}", f"{found[n]['mb']:.0f}"] for n, text in names.items()]
    sizes = f"The file has {data['file_mb']:,.0f} MB, and the cache then {data['cache_mb']:.0f} MB."
    return f"{table(['Command', 'Seconds', 'Peak memory, MB'], rows)}\n\n{sizes}"


def _solvers(rounds: list[Data]) -> str:
    columns = []
    for algorithm in ALGORITHMS:
        own = [row for row in rounds if row["algorithm"] == algorithm]

        def ratio(over: str, under: str, form: str, own: list[Data] = own) -> str:
            each = [row[over]["ms"] / row[under]["ms"] for row in own]
            return f"**{median(each):{form}}** ({min(each):{form}} to {max(each):{form}})"

        ms = {
            case: median(row[case]["ms"] for row in own) for case in ("slsqp", "paper", "highway")
        }
        connected = (sum(row[case]["connected"] for row in own) for case in ("paper", "slsqp"))
        columns.append(
            [
                f"{ms['slsqp']:.0f}",
                f"{ms['paper']:.1f}",
                ratio("slsqp", "paper", ".0f"),
                "{} / {} of {}".format(*connected, len(own) * REFERENCE_FRAMES),
                f"{ms['highway']:.1f}",
                ratio("highway", "paper", ".2f"),
            ]
        )
    names = [
        "`slsqp`, ms per frame",
        "`fast`, ms per frame",
        "Times quicker",
        "Connected frames, `fast` / `slsqp`",
    ]
    names += ["`highway`, ms per frame", "Times that of `paper`"]
    return table(["", *(f"`{name}`" for name in ALGORITHMS)], zip(names, *columns, strict=True))


def _medians(rows: list[Data], size: str, key: str) -> dict[int, float]:
    sizes = sorted({row[size] for row in rows})
    return {n: median(row[key] for row in rows if row[size] == n) for n in sizes}


def _growth(rows: list[Data], size: str, key: str, title: str, base: int) -> str:
    times, memory = _medians(rows, size, key), _medians(rows, size, "mb")
    return table(
        [size.capitalize(), title, f"Times that at {base:,}", "Peak memory, MB"],
        [
            [f"{n:,}", f"{times[n]:.1f}", f"{times[n] / times[base]:.2f}", f"{memory[n]:.0f}"]
            for n in times
        ],
    )


def _shortcut(rows: list[Data]) -> str:
    def cells(row: Data) -> list[object]:
        whole, short = (100 * row[way]["link_outage"] for way in ("whole", "shortcut"))
        case = [
            row["nodes"],
            row["antennas"],
            row["mode"].upper(),
            f"`{row['algorithm']}`",
            row["frames"],
        ]
        quicker = row["whole"]["ms"] / row["shortcut"]["ms"]
        return [*case, f"{whole:.2f}", f"{short:.2f}", f"{short - whole:+.2f}", f"{quicker:.1f}"]

    outage = ["Link outage, whole slots, %", "With the shortcut, %", "Change, points"]
    return table(
        ["Nodes", "M", "CSI", "Scheduler", "Frames", *outage, "Times quicker"], map(cells, rows)
    )


def draw_figure(data: Data, path: Path) -> None:
    times = _medians(data["nodes"], "nodes", "ms")
    figure = new_figure(5.5, 3.6)
    axes = figure.subplots()
    takes_shortcut = emulator.Scenario().scheduler.takes_shortcut
    for short, label in enumerate(("whole slots", "with the shortcut")):
        own = [nodes for nodes in times if takes_shortcut(nodes) == short]
        axes.loglog(own, [times[nodes] for nodes in own], "o-", color=COLOURS[short], label=label)
    linear = [times[100] * nodes / 100 for nodes in times]
    axes.loglog(list(times), linear, ":", color="0.3", label="in proportion, through 100 nodes")
    axes.set_xticks(list(times), [str(nodes) for nodes in times])
    axes.set(xlabel="Nodes, at the paper's density", ylabel="Time for a frame (ms)")
    axes.grid(alpha=0.25)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=130)
