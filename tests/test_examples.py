import runpy
import sys
from pathlib import Path

import gymnasium as gym
import pytest

EXAMPLES = Path(__file__).parent.parent / "examples"


@pytest.mark.parametrize(
    ("command", "printed"),
    [
        (["train_an_agent.py", "1"], "ppo"),
        (["benchmark_a_heuristic.py"], "months ahead, x1.5"),
        (["use_in_your_code.py"], "random actions earn"),
    ],
)
def test_example(command, printed, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", command)
    runpy.run_path(str(EXAMPLES / command[0]), run_name="__main__")
    gym.registry.pop("mylab/LateShips-v0", None)
    assert printed in capsys.readouterr().out
