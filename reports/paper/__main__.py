"""Regenerate this report: python -m reports.paper [--redraw]"""

import argparse
from pathlib import Path

from reports.paper.data import Data
from reports.paper.figures import draw_figures
from reports.paper.measure import measure
from reports.paper.page import fill_page

FOLDER = Path(__file__).parent
FRAMES = 300

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--redraw", action="store_true", help="use the stored data, and run nothing")
if not parser.parse_args().redraw:
    measure(FOLDER / "data", FRAMES)
data = Data(FOLDER / "data")
draw_figures(data, FOLDER / "figures")
page = FOLDER / "README.md"
page.write_text(fill_page(page.read_text("utf-8"), data), "utf-8")
print(f"Wrote {page}")
