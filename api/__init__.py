"""Gymnasium environments for procurement under risk, each with its exact optimal policy.

Importing the package registers the ids. Everything else loads on first use, so that the import
costs next to nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

from procuregym.envs.registry import env_ids as env_ids
from procuregym.envs.registry import register_families as _register_families
from procuregym.envs.registry import register_model as register_model

__version__ = "0.1.0"

if TYPE_CHECKING:
    from procuregym.agents.adapter import SB3VecEnv as SB3VecEnv
    from procuregym.agents.agent import Agent as Agent
    from procuregym.agents.agent import load_agent as load_agent
    from procuregym.agents.sweep import sweep as sweep
    from procuregym.agents.training import train as train
    from procuregym.baselines.policy import Policy as Policy
    from procuregym.baselines.policy import random_policy as random_policy
    from procuregym.baselines.policy import rule as rule
    from procuregym.baselines.solution import Solution as Solution
    from procuregym.baselines.solution import heuristics as heuristics
    from procuregym.baselines.solution import solve as solve
    from procuregym.baselines.solver import UnsolvableError as UnsolvableError
    from procuregym.envs.core.fields import Decision as Decision
    from procuregym.envs.core.fields import State as State
    from procuregym.envs.csv_column import read_column as read_column
    from procuregym.envs.lookup import describe as describe
    from procuregym.envs.scenario_ids import register_scenario as register_scenario
    from procuregym.envs.scenario_template import scenario_template as scenario_template
    from procuregym.scoring.conformance import check_model as check_model
    from procuregym.scoring.conformance_tools import ConformanceError as ConformanceError
    from procuregym.scoring.evaluation import compare as compare
    from procuregym.scoring.evaluation import evaluate as evaluate
    from procuregym.scoring.quota_strategies import quota_strategies as quota_strategies
    from procuregym.scoring.report import Report as Report
    from procuregym.scoring.report_files import ReportFile as ReportFile
    from procuregym.scoring.reproduce import reproduce as reproduce
    from procuregym.scoring.score import Comparison as Comparison
    from procuregym.scoring.score import Score as Score

_HOMES = {
    "Agent": "agents.agent",
    "Comparison": "scoring.score",
    "ConformanceError": "scoring.conformance_tools",
    "Decision": "envs.core.fields",
    "Policy": "baselines.policy",
    "Report": "scoring.report",
    "ReportFile": "scoring.report_files",
    "SB3VecEnv": "agents.adapter",
    "Score": "scoring.score",
    "Solution": "baselines.solution",
    "State": "envs.core.fields",
    "UnsolvableError": "baselines.solver",
    "check_model": "scoring.conformance",
    "compare": "scoring.evaluation",
    "describe": "envs.lookup",
    "evaluate": "scoring.evaluation",
    "heuristics": "baselines.solution",
    "load_agent": "agents.agent",
    "quota_strategies": "scoring.quota_strategies",
    "random_policy": "baselines.policy",
    "read_column": "envs.csv_column",
    "register_scenario": "envs.scenario_ids",
    "reproduce": "scoring.reproduce",
    "rule": "baselines.policy",
    "scenario_template": "envs.scenario_template",
    "solve": "baselines.solution",
    "sweep": "agents.sweep",
    "train": "agents.training",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'procuregym' has no attribute {name!r}")
    return getattr(importlib.import_module(f"procuregym.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*_HOMES, "__version__", "env_ids", "register_model"])


_register_families()
