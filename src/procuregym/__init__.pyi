# The public names. lazy-loader reads this list too, and needs its imports to be relative.
from .agents.adapter import SB3VecEnv as SB3VecEnv
from .agents.agent import Agent as Agent
from .agents.agent import load_agent as load_agent
from .agents.sweeps.sweep import sweep as sweep
from .agents.training.train import train as train
from .baselines.policy import Policy as Policy
from .baselines.policy import random_policy as random_policy
from .baselines.policy import rule as rule
from .baselines.solution import Solution as Solution
from .baselines.solution import heuristics as heuristics
from .baselines.solution import solve as solve
from .baselines.solver import UnsolvableError as UnsolvableError
from .envs.core.fields import Decision as Decision
from .envs.core.fields import State as State
from .envs.files.csv_column import read_column as read_column
from .envs.files.scenario_ids import register_scenario as register_scenario
from .envs.files.scenario_template import scenario_template as scenario_template
from .envs.lookup import describe as describe
from .envs.registry import env_ids as env_ids
from .envs.registry import register_model as register_model
from .scoring.conformance.checks import check_model as check_model
from .scoring.conformance.tools import ConformanceError as ConformanceError
from .scoring.evaluation import compare as compare
from .scoring.evaluation import evaluate as evaluate
from .scoring.reports.files import ReportFile as ReportFile
from .scoring.reports.report import Report as Report
from .scoring.score import Comparison as Comparison
from .scoring.score import Score as Score
from .scoring.studies.quota_strategies import quota_strategies as quota_strategies
from .scoring.studies.reproduce import reproduce as reproduce

__version__: str
from .baselines.policy import PolicyLike as PolicyLike
from .envs.core.aliases import EnvLike as EnvLike
from .envs.varied.listing import instances as instances
