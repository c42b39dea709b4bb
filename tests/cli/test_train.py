"""Where `train` keeps a run when it is given no folder."""

import json
from pathlib import Path

TINY = [
    f"--setting={each}" for each in ("num_envs=16", "n_steps=8", "batch_size=128", "n_epochs=1")
]


def folder_of(command, *options):
    outcome = command("train", "OrderOrWait", "--steps=128", "--json", *TINY, *options)
    assert outcome.code == 0, outcome.err
    return Path(json.loads(outcome.out)["folder"])


def test_each_variant_has_a_folder_of_its_own(command):
    assert folder_of(command) == Path("runs/OrderOrWait-v0-ppo-0")
    dear = folder_of(command, "--set=price=4", "--set=lead_time=1")
    assert dear.name.startswith("OrderOrWait-v0-ppo-0-lead_time-1")
    assert folder_of(command, "--set=lead_time=1", "--set=price=4.0", "--resume") == dear

    delay = '--set=delay={{"kind": "empirical", "samples": [1, 1, 1, 1, 1, 1, 1, 1, 1, {}]}}'
    alike = {folder_of(command, delay.format(last), "--resume") for last in (2, 3)}
    assert [folder.parent for folder in alike] == [Path("runs")] * 2


def test_a_variant_under_the_plain_name_is_still_resumed(command):
    plain = folder_of(command, "--set=price=4", "--out=runs/OrderOrWait-v0-ppo-0")
    assert folder_of(command, "--set=price=4", "--resume") == plain
