"""The training loop: validation, the choice of policy, and checkpoints."""

import contextlib
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import torch
from stable_baselines3.common.callbacks import BaseCallback
from threadpoolctl import threadpool_limits

from procuregym.agents.agent import Agent, load_agent
from procuregym.agents.network import Network
from procuregym.agents.runs.folder import CurvePoint, Run, read_tensors, write_run
from procuregym.agents.training.env import TrainingEnv
from procuregym.agents.training.learner import (
    build_learner,
    learner_state,
    network_of,
    restore_learner,
)
from procuregym.baselines.solution import Solution, solve
from procuregym.baselines.solver import UnsolvableError
from procuregym.envs.core.lanes import TRAINING, VALIDATION, root_key
from procuregym.envs.core.problem import Problem
from procuregym.scoring.evaluation import gap_denominator
from procuregym.scoring.progress import progress_bar
from procuregym.scoring.rollout import Episodes, roll_out
from procuregym.scoring.score import estimate

VALIDATION_EPISODES = 2_000
FEWEST_CHECKPOINTS = 20


def run_training(
    problem: Problem, run: Run, settings: Mapping[str, Any], folder: Path | None, progress: bool
) -> Agent:
    """Train from the run's last checkpoint, or from the start if it has none."""
    with _one_thread():
        done = run.curve[-1].steps if run.curve else 0
        # A resumed run must not meet its first scenarios again; SB3 takes seeds of 32 bits.
        seed = root_key(run.seed + (done << 64), TRAINING) % 2**32
        env = TrainingEnv(problem, settings["num_envs"], run.reward_factor)
        learner = build_learner(run.algo, env, settings, seed)
        checkpoints = _Checkpoints(problem, run, folder)
        if run.curve and folder is not None:
            if (layers := network_of(learner).layers) != run.policy_layers:
                raise ValueError(
                    f"cannot resume {folder} with another activation_fn: "
                    f"its layers were {run.policy_layers} and are now {layers}"
                )
            restore_learner(learner, read_tensors(folder, run.learner_file))
            learner.num_timesteps = done
            checkpoints.recall(load_agent(folder).network)
        else:
            checkpoints.take(learner)

        total = settings["steps"]
        interval = min(settings["checkpoint_steps"], total / FEWEST_CHECKPOINTS)
        with progress_bar(progress) as bar:
            task = bar.add_task("", total=total)

            def between_updates() -> None:
                steps = learner.num_timesteps
                if steps // interval > run.curve[-1].steps // interval:
                    checkpoints.take(learner)
                if settings["replay"]:
                    env.replay_with(network_of(learner))
                bar.update(task, completed=steps, description=_status(run))

            learner.learn(total - done, _Hook(between_updates), reset_num_timesteps=False)
        checkpoints.take(learner, finished=True)
        return Agent(problem, checkpoints.network, run)


@contextlib.contextmanager
def _one_thread() -> Iterator[None]:
    """As fast for networks this small, and the weights do not depend on the number of cores."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with threadpool_limits(1):
            yield
    finally:
        torch.set_num_threads(threads)


def _status(run: Run) -> str:
    point = run.curve[-1]
    standing = f"return {point.mean_return:,.2f}" if point.gap is None else f"gap {point.gap:.2%}"
    return f"Training {run.algo.upper()}: {standing}"


class _Hook(BaseCallback):
    def __init__(self, between_updates: Callable[[], None]) -> None:
        super().__init__()
        self._between_updates = between_updates

    def _on_rollout_start(self) -> None:
        self._between_updates()

    def _on_step(self) -> bool:
        return True


class _Checkpoints:
    """Keeps the latest policy, unless the one kept before earns significantly more.

    The choice rests on returns alone, on scenarios that neither training nor scoring uses. The
    solver supplies only the gap that the curve reports.
    """

    network: Network
    _kept: Episodes | None = None

    def __init__(self, problem: Problem, run: Run, folder: Path | None) -> None:
        self._problem, self._run, self._folder = problem, run, folder
        self._began = time.thread_time() - (run.curve[-1].seconds if run.curve else 0)
        try:
            self._solution: Solution | None = solve(problem)
        except UnsolvableError:
            self._solution = None

    def _validate(self, network: Network) -> Episodes:
        key = root_key(self._run.seed, VALIDATION)
        return roll_out(network, self._problem, VALIDATION_EPISODES, key, self._solution)

    def recall(self, network: Network) -> None:
        self.network, self._kept = network, self._validate(network)

    def take(self, learner: Any, finished: bool = False) -> None:
        run, network = self._run, network_of(learner)
        played = self._validate(network)
        if self._kept is None or estimate(played.returns - self._kept.returns).ci.high >= 0:
            self.network, self._kept = network, played
            run.policy_steps, run.policy_layers = learner.num_timesteps, list(network.layers)

        size = None if self._solution is None else gap_denominator(self._solution)
        point = CurvePoint(
            steps=learner.num_timesteps,
            seconds=round(time.thread_time() - self._began, 2),
            mean_return=played.returns.mean(),
            gap=None if size is None else played.regrets.mean() / size,
        )
        run.curve.append(point)
        run.finished = finished
        learner.logger.record("validation/mean_return", point.mean_return)
        if point.gap is not None:
            learner.logger.record("validation/gap", point.gap)
        if self._folder is not None:
            state = None if finished else learner_state(learner)
            write_run(self._folder, run, self.network.tensors, state)
