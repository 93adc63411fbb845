"""Regenerate this report: python -m reports.paper [--redraw]"""

import argparse
from pathlib import Path

from reports.paper.data import Data
from reports.paper.figures import draw_figures
from reports.paper.measure import measure
from reports.paper.page import update_page

FOLDER = Path(__file__).parent
FRAMES = 300

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--redraw", action="store_true", help="use the stored data, and run nothing")
if not parser.parse_args().redraw:
    measure(FOLDER / "data", FRAMES)
data = Data(FOLDER / "data")
draw_figures(data, FOLDER / "figures")
update_page(FOLDER / "README.md", data)
print(f"Wrote {FOLDER / 'README.md'}")
