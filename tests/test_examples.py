import runpy
import sys
from pathlib import Path

import gymnasium as gym
import pytest
import torch

EXAMPLES = Path(__file__).parent.parent / "examples"


@pytest.mark.parametrize(
    ("command", "printed"),
    [
        (["train_an_agent.py", "1"], "ppo"),
        (["benchmark_a_heuristic.py"], "months ahead, x1.5"),
        (["use_in_your_code.py"], "random actions earn"),
        (["planner.py", "1"], "behind the optimum"),
        (["learn_with_memory.py", "1"], "RecurrentPPO"),
    ],
)
def test_example(command, printed, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", command)
    monkeypatch.setattr(torch.backends.mkldnn, "enabled", True)  # restored, if an example sets it
    runpy.run_path(str(EXAMPLES / command[0]), run_name="__main__")
    gym.registry.pop("mylab/LateShips-v0", None)
    assert printed in capsys.readouterr().out
