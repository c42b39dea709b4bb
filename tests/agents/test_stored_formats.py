"""Files as each format version wrote them. They are never regenerated, and must keep opening."""

from pathlib import Path

import procuregym

STORED = Path(__file__).with_name("stored")


def test_a_run_of_version_1():
    agent = procuregym.load_agent(STORED / "run-v1", "Assembly")
    run = agent.run
    assert (run.env_id, run.algo, run.seed) == ("procuregym/Assembly-v0", "ppo", 0)
    assert run.curve[-1].steps == 401_408
    assert procuregym.evaluate(agent, "Assembly", 2_000).gap < 1e-4
