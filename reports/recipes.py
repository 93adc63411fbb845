"""Redraws each recipe's figure by its own commands: python -m reports.recipes [NAME ...]"""

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

FOLDER = Path(__file__).parents[1] / "docs" / "recipes"
# The file that a block of a page is to be saved as, if any; its language; and its text
BLOCK = re.compile(
    r"(?:Save this as `([\w.]+)`[^`]*)?^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE
)


def redraw(page: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for file, language, text in BLOCK.findall(page.read_text("utf-8")):
            if file:
                Path(scratch, file).write_text(text, "utf-8")
            for line in text.splitlines() if language == "sh" else ():
                command = [sys.executable, "-m", "emulator", *shlex.split(line)[1:]]
                subprocess.run(command, cwd=scratch, check=True)
        shutil.copy(Path(scratch, f"{page.stem}.png"), FOLDER)


if __name__ == "__main__":
    for name in sys.argv[1:] or sorted(page.stem for page in FOLDER.glob("*.md")):
        redraw(FOLDER / f"{name}.md")
