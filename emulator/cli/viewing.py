"""The commands that read stored results."""

import re
from pathlib import Path
from typing import Annotated

import typer

import emulator

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A run, comparison or sweep.")]
Frames = Annotated[
    str | None, typer.Option(metavar="A:B", help="Only the frames from A up to, not including, B.")
]
Replace = Annotated[bool, typer.Option("--force", help="Replace what beamcast made there before.")]


def report(
    folder: Folder,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="FILE", help="Default: DIR/report.html.")
    ] = None,
    frames: Frames = None,
    force: Replace = False,
) -> None:
    """Write a page with the answer and a replay, which opens offline."""
    page = emulator.report(folder, out, frames=_range(frames), force=force)
    print(f"Wrote {page}. Open it in a browser: {page.resolve().as_uri()}")


def inspect(
    folder: Folder,
    frame: Annotated[
        int | None, typer.Option(metavar="N", help="Who sent what in which slot, and what failed.")
    ] = None,
    link: Annotated[
        tuple[str, str] | None, typer.Option(metavar="TX RX", help="One link, frame by frame.")
    ] = None,
    packet: Annotated[
        int | None, typer.Option(metavar="N", help="One packet's way down the tree.")
    ] = None,
    events: Annotated[
        bool, typer.Option("--events", help="The event trace, narrowed by the other options.")
    ] = False,
    measures: Annotated[
        bool, typer.Option("--measures", help="Reception by distance and hop, delays, bursts.")
    ] = False,
) -> None:
    """Read stored logs; a comparison's side by side."""
    from emulator.views import inspection
    from emulator.views.terminal import show

    show(inspection.inspect(emulator.open_results(folder), frame, link, packet, events, measures))


def export(
    folder: Folder,
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="PATH", help="A file; for csv, a folder.")
    ],
    form: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="FORMAT",
            help="perfetto, pcap, csv, png, svg or pdf. Default: by PATH's ending.",
        ),
    ] = None,
    figure: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Any figure of the summary, such as delivery_ratio; or answer, packets, latency, "
            "reception, prr, pir, beacons, speeds, outages, network or link.",
        ),
    ] = None,
    frame: Annotated[int | None, typer.Option(metavar="N", help="For the figure network.")] = None,
    link: Annotated[
        tuple[str, str] | None, typer.Option(metavar="TX RX", help="For the figure link.")
    ] = None,
    against: Annotated[
        str | None, typer.Option(metavar="KEY", help="For a sweep: the key on the x axis.")
    ] = None,
    panels: Annotated[
        str | None, typer.Option(metavar="KEY", help="For a sweep: a panel for each of its values.")
    ] = None,
    frames: Frames = None,
    force: Replace = False,
) -> None:
    """Save a figure, the tables, or a trace for Perfetto or Wireshark."""
    path = emulator.export(
        folder,
        out,
        format=form,
        figure=figure,
        frame=frame,
        link=link,
        against=against,
        panels=panels,
        frames=_range(frames),
        force=force,
    )
    print(f"Wrote {path}.")


def _range(text: str | None) -> range | None:
    if text is None:
        return None
    if not (ends := re.fullmatch(r"([0-9]{0,18}):([0-9]{0,18})", text)):
        raise emulator.InputError(f"--frames takes two frames, as in 100:200, not '{text}'.")
    return range(int(ends[1] or 0), int(ends[2] or 2**62))
