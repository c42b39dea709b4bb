"""The manual says what the code does."""

import re
from pathlib import Path

import gymnasium as gym
import pytest

import procuregym
from tests.conformance.instances import FAMILIES, base_id

ROOT = Path(__file__).parent.parent
CLIENTS_PAGE = ROOT / "docs" / "clients.md"  # needs other libraries, so `make clients` runs it
PAGES = [ROOT / "README.md", *sorted(set((ROOT / "docs").rglob("*.md")) - {CLIENTS_PAGE})]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def names_in_table(page, heading):
    """The first name in backticks of each row, in the first table under a heading."""
    section = page.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    table = re.search(r"(^\|.*\n)+", section, re.MULTILINE)[0]
    return [re.search(r"`(\w+)`", row)[1] for row in table.splitlines()[2:]]


@pytest.mark.parametrize("family", FAMILIES)
def test_tables_match_the_code(family):
    name = re.sub(r"(?<!^)(?=[A-Z])", "-", family).lower()
    page = (ROOT / "docs" / "envs" / f"{name}.md").read_text(encoding="utf-8")
    env = gym.make(base_id(family)).unwrapped
    hard = base_id(f"{family}Hard")
    assert names_in_table(page, "Actions") == list(env.problem.decisions.fields)
    assert names_in_table(page, "Observations") == list(env.problem.states.fields)
    assert names_in_table(page, "Rewards") == list(env.problem.model.cash_flows)
    assert names_in_table(page, "Parameters") == list(env.parameters)
    assert names_in_table(page, "Heuristics") == list(procuregym.heuristics(hard))


@every_page
def test_snippets_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_snippets(page)


def run_snippets(page):
    """Run a page's Python in order, and give the names that it defines."""
    names = {}
    for snippet in re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL):
        exec(compile(snippet, page.name, "exec"), names)
    return names
