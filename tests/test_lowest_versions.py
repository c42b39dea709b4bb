"""`make lowest` tests the very versions that the package claims to work with."""

import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.version import Version

ROOT = Path(__file__).parents[1]


def versions(lines, operator):
    return {
        requirement.name: Version(clause.version)
        for requirement in map(Requirement, lines)
        for clause in requirement.specifier
        if clause.operator == operator
    }


def test_the_pins_are_the_lower_bounds():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    lines = (ROOT / "constraints-lowest.txt").read_text("utf-8").splitlines()
    pins = versions([line for line in lines if not line.startswith("#")], "==")
    bounds = versions(project["dependencies"], ">=")
    assert len(bounds) == len(project["dependencies"])
    assert bounds.items() <= pins.items()
