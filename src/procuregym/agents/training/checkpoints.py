"""What every algorithm's loop shares: validation, the choice of policy, and checkpoints."""

import contextlib
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

from procuregym.agents.agent import load_agent
from procuregym.agents.network import Network
from procuregym.agents.runs.folder import CurvePoint, Run, write_run
from procuregym.baselines.solution import Solution, solve
from procuregym.baselines.solver import UnsolvableError
from procuregym.envs.core.arrays import Array
from procuregym.envs.core.lanes import TRAINING, VALIDATION, root_key
from procuregym.envs.core.problem import Problem
from procuregym.scoring.evaluation import gap_denominator
from procuregym.scoring.rollout import Episodes, roll_out
from procuregym.scoring.score import estimate


class Validation(NamedTuple):
    """How often and how closely a run looks at its policy."""

    fewest_checkpoints: int
    episodes: int
    doubt: float
    """How many half-widths of the 95% interval an earlier policy must lead by, to be kept."""


def training_key(run: Run) -> int:
    """The root of a run's randomness. A resumed run must not meet its first scenarios again."""
    return root_key(run.seed + (steps_done(run) << 64), TRAINING)


def steps_done(run: Run) -> int:
    return run.curve[-1].steps if run.curve else 0


class Checkpoints:
    """Keeps the latest policy, unless the one kept before earns significantly more.

    The choice rests on returns alone, on scenarios that neither training nor scoring uses. The
    solver supplies only the gap that the curve reports.
    """

    network: Network
    _kept: Episodes | None = None

    def __init__(
        self, problem: Problem, run: Run, folder: Path | None, validation: Validation
    ) -> None:
        self._problem, self._run, self._folder, self._validation = problem, run, folder, validation
        budget, most = run.settings["steps"], run.settings["checkpoint_steps"]
        self._interval = min(most, budget / validation.fewest_checkpoints)
        self._solution: Solution | None = None
        if not problem.varies:  # which would take thousands of solutions
            with contextlib.suppress(UnsolvableError):
                self._solution = solve(problem)
        self._began = time.thread_time() - (run.curve[-1].seconds if run.curve else 0)
        self._steps_before = run.curve[-1].simulator_steps if run.curve else 0
        self._validation_steps = 0
        if run.curve and folder is not None:
            self.network = load_agent(folder).network
            self._kept = self._validate(self.network)

    def are_due(self, steps: int) -> bool:
        return bool(steps // self._interval > steps_done(self._run) // self._interval)

    def status(self) -> str:
        point = self._run.curve[-1]
        where = f"return {point.mean_return:,.2f}" if point.gap is None else f"gap {point.gap:.3%}"
        return f"Training {self._run.algo.upper()}: {where}"

    def take(
        self,
        network: Network,
        steps: int,
        simulated: int,
        state: Callable[[], Mapping[str, Array]] | None,
    ) -> CurvePoint:
        """Record a policy, `simulated` simulator steps after this start or resumption.

        `state` gives what a resumption needs. Without it, the run is finished.
        """
        run, played = self._run, self._validate(network)
        if not self._is_worse(played):
            self.network, self._kept = network, played
            run.policy_steps, run.policy_layers = steps, list(network.layers)

        size = None if self._solution is None else gap_denominator(self._solution)
        before = self._steps_before
        point = CurvePoint(
            steps=steps,
            seconds=round(time.thread_time() - self._began, 2),
            mean_return=played.returns.mean(),
            gap=None if size is None else played.regrets.mean() / size,
            simulator_steps=None if before is None else before + simulated + self._validation_steps,
        )
        run.curve.append(point)
        run.finished = state is None
        if self._folder is not None:
            write_run(self._folder, run, self.network.tensors, None if state is None else state())
        return point

    def _is_worse(self, played: Episodes) -> bool:
        if self._kept is None:
            return False
        gain = estimate(played.returns - self._kept.returns)
        return gain.mean + self._validation.doubt * (gain.ci.high - gain.mean) < 0

    def _validate(self, network: Network) -> Episodes:
        def counted(observations: Array) -> Array:
            self._validation_steps += len(observations)
            return network(observations)

        key = root_key(self._run.seed, VALIDATION)
        return roll_out(counted, self._problem, self._validation.episodes, key, self._solution)


def episodes_within(steps: int, problem: Problem) -> int:
    """How many validation episodes about this many steps allow."""
    return min(2_000, max(32, steps // problem.model.max_steps))
