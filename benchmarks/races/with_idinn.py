"""idinn's side of the races, on dual sourcing."""

import itertools
import math
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from idinn.demand import UniformDemand
from idinn.dual_controller import DualSourcingNeuralController, DynamicProgrammingController
from idinn.sourcing_model import DualSourcingModel

import procuregym
from benchmarks.races.track import Clock, finish_if_within, tell
from procuregym.baselines.policy import DecisionPolicy
from procuregym.envs.core.arrays import Array
from procuregym.envs.core.fields import Decision, State
from procuregym.envs.lookup import problem_of

SCORED_EVERY = 50  # epochs
# From most seeds its outputs die at zero. Of seeds 0 to 9, this one is best after 40 epochs.
SEED = 1


def their_model(env: str, stock: int = 0, batch_size: int = 1) -> Any:
    p: Any = problem_of(env).model.parameters
    return DualSourcingModel(
        regular_lead_time=p.regular_lead_time,
        expedited_lead_time=p.express_lead_time,
        regular_order_cost=p.regular_cost,
        expedited_order_cost=p.express_cost,
        holding_cost=p.holding_cost,
        shortage_cost=p.backlog_cost,
        init_inventory=stock,
        demand_generator=UniformDemand(int(min(p.demand.values)), int(max(p.demand.values))),
        batch_size=batch_size,
    )


def same_cost(env: str, target: float, cap: float) -> None:
    """Play random orders in their simulator, and then in ours on the same demands."""
    torch.manual_seed(0)
    model, ours, accountant = their_model(env), gym.make(f"procuregym/{env}-v0"), _Neural().network
    orders = np.random.default_rng(0).integers([4, 2], size=(500, 2)).tolist()
    their_cost = our_cost = 0.0
    for regular, express in orders:
        model.order(regular, express)
        their_cost += accountant.get_last_cost(model).item()
    demands = model.get_past_demands()[0, 1:].tolist()
    observation, _ = ours.reset(options={"scenario": {"demand": demands}})
    planned = ({"regular": regular, "express": express} for regular, express in orders)
    policy = procuregym.rule(lambda state: next(planned), ours)
    for _ in orders:
        observation, reward, *_ = ours.step(policy.predict(observation)[0])
        our_cost -= float(reward)
    tell(ours=our_cost / len(orders), theirs=their_cost / len(orders))


def solve(env: str, target: float, cap: float) -> None:
    """Stop it after twice the sweeps each time: its own rule runs on long after the optimum."""

    def fitted(sweeps: int) -> Any:
        controller = DynamicProgrammingController()
        controller.fit(their_model(env), sweeps + 1, tolerance=math.inf, validation_freq=sweeps)
        return controller.qf

    def decide(state: State) -> Decision:
        rows = np.column_stack([state.inventory, state.pipeline]).tolist()
        regular, express = np.transpose([table[tuple(row)] for row in rows])
        return Decision(regular=regular, express=express)

    fitted(2)  # compiles it
    for doublings in itertools.count():
        with Clock(cap) as clock:
            table = fitted(4 << doublings)
        policy = DecisionPolicy(problem_of(env), decide)
        finish_if_within(target, policy, env, clock, f"{4 << doublings} sweeps")


class _Neural:
    """Their network as a policy here. It sees the last arrival apart, so this remembers it."""

    def __init__(self) -> None:
        self.network = DualSourcingNeuralController(activation=torch.nn.CELU(alpha=1))
        self.problem: Any = None

    def predict(
        self, observation: Array, state: Any = None, episode_start: Any = None, **_: Any
    ) -> tuple[Array, Any]:
        seen = self.problem.state_of(observation)
        arrived = np.zeros(len(observation)) if state is None else state * ~episode_start
        inputs = np.column_stack([seen.inventory - arrived, arrived, seen.pipeline])
        with torch.no_grad():
            regular, express = self.network(torch.tensor(inputs, dtype=torch.float32))
        orders = {"regular": regular[:, 0].numpy(), "express": express[:, 0].numpy()}
        return self.problem.action_of(seen, orders), seen.pipeline[:, 0]


def train(env: str, target: float, cap: float) -> None:
    """One run, scored on the way through the hook that it has for TensorBoard."""
    policy, clock = _Neural(), Clock(cap)
    policy.problem = problem_of(env)

    class Scorer:
        def add_scalar(self, name: str, value: Any, epoch: int) -> None:
            if epoch % SCORED_EVERY == 0:
                with clock.paused():
                    finish_if_within(target, policy, env, clock, f"{epoch + 1:,} epochs")

        def flush(self) -> None:
            """There is nothing to write."""

    _Neural().network.fit(their_model(env), 2, epochs=2)  # torch imports much on first use
    model = their_model(env, stock=6, batch_size=256)
    with clock:
        policy.network.fit(model, 100, epochs=10**9, tensorboard_writer=Scorer(), seed=SEED)
