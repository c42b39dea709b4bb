"""Draw the pictures of the tutorials and of the families' pages: `make pictures`."""

import contextlib
import re
import shutil
import sys
import tempfile
from pathlib import Path

import procuregym

DOCS = Path(__file__).parent.parent / "docs"


def draw_tutorial(page: Path) -> None:
    """Run a tutorial's code, and keep the pictures that it saves."""
    names: dict[str, object] = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for snippet in re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
            exec(snippet, names)
        for picture in Path().glob("*.png"):
            shutil.copy(picture, DOCS / "images")


def draw_family(page: Path) -> None:
    """The optimal policy beside the best heuristic, on the Hard instance."""
    env = page.stem.title().replace("-", "") + "Hard"
    report = procuregym.Report(procuregym.heuristics(env), env, episodes=1_000)
    figure = report.figure("policy", report.scores.ranking()[0])
    figure.savefig(DOCS / "images" / f"{page.stem}.png", dpi=90)


if __name__ == "__main__":
    for section, draw in (("tutorials", draw_tutorial), ("envs", draw_family)):
        for page in sorted((DOCS / section).glob("*.md")):
            if page.stem in (sys.argv[1:] or [page.stem]):
                draw(page)
