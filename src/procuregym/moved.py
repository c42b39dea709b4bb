"""Module paths of earlier releases. Programs, saved `EnvSpec`s and pickles hold them."""

import importlib
import pkgutil
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

# Each old module, and the modules that now hold what it held.
MOVED: dict[str, tuple[str, ...]] = {
    "agents.learner": ("agents.training.learner",),
    "agents.loop": ("agents.training.loop",),
    "agents.runs": ("agents.runs.folder",),
    "agents.settings": ("agents.training.settings",),
    "agents.sweep": ("agents.sweeps.sweep",),
    "agents.sweep_cell": ("agents.sweeps.cell",),
    "agents.sweep_file": ("agents.sweeps.file",),
    "agents.sweep_grid": ("agents.sweeps.grid",),
    "agents.sweep_plan": ("agents.sweeps.plan",),
    "agents.sweep_store": ("agents.sweeps.store",),
    "agents.sweep_table": ("agents.sweeps.table",),
    "agents.sweep_workers": ("agents.sweeps.workers",),
    "agents.training": ("agents.training.entry",),
    "agents.training_env": ("agents.training.env",),
    "baselines.assembly": ("baselines.assembly.solver", "baselines.assembly.heuristics"),
    "baselines.assembly_lattice": ("baselines.assembly.lattice",),
    "baselines.assembly_uniform": ("baselines.assembly.uniform",),
    "baselines.order_or_wait": (
        "baselines.order_or_wait.solver",
        "baselines.order_or_wait.heuristics",
    ),
    "baselines.order_or_wait_demand": ("baselines.order_or_wait.demand",),
    "baselines.order_or_wait_grid": ("baselines.order_or_wait.grid",),
    "baselines.order_or_wait_numerical": ("baselines.order_or_wait.numerical",),
    "baselines.outward_processing": (
        "baselines.outward_processing.solver",
        "baselines.outward_processing.heuristics",
    ),
    "baselines.quota_shipment": (
        "baselines.quota_shipment.solver",
        "baselines.quota_shipment.heuristics",
    ),
    "baselines.quota_shipment_correlation": ("baselines.quota_shipment.correlation",),
    "baselines.second_order": (
        "baselines.second_order.solver",
        "baselines.second_order.heuristics",
    ),
    "baselines.second_order_costs": ("baselines.second_order.costs",),
    "baselines.second_order_demand": ("baselines.second_order.demand",),
    "baselines.second_order_learning": ("baselines.second_order.learning",),
    "baselines.second_order_tables": ("baselines.second_order.tables",),
    "baselines.signal_sourcing": ("baselines.signal_sourcing.solver",),
    "baselines.signal_sourcing_bound": ("baselines.signal_sourcing.bound",),
    "baselines.signal_sourcing_extensions": ("baselines.signal_sourcing.extensions",),
    "baselines.signal_sourcing_fractions": ("baselines.signal_sourcing.fractions",),
    "baselines.signal_sourcing_grid": ("baselines.signal_sourcing.grid",),
    "baselines.signal_sourcing_heuristics": ("baselines.signal_sourcing.heuristics",),
    "baselines.signal_sourcing_induction": ("baselines.signal_sourcing.induction",),
    "baselines.signal_sourcing_late": ("baselines.signal_sourcing.late",),
    "baselines.signal_sourcing_search": ("baselines.signal_sourcing.search",),
    "baselines.signal_sourcing_tiers": ("baselines.signal_sourcing.tiers",),
    "baselines.supplier_capacity": (
        "baselines.supplier_capacity.solver",
        "baselines.supplier_capacity.heuristics",
    ),
    "baselines.supplier_capacity_curves": ("baselines.supplier_capacity.curves",),
    "baselines.supplier_capacity_kernels": ("baselines.supplier_capacity.kernels",),
    "baselines.supplier_capacity_orders": ("baselines.supplier_capacity.orders",),
    "baselines.supplier_capacity_plans": ("baselines.supplier_capacity.plans",),
    "envs.assembly": ("envs.assembly.model", "envs.assembly.parameters", "envs.assembly.dynamics"),
    "envs.core.text_files": ("envs.files.text_files",),
    "envs.csv_column": ("envs.files.csv_column",),
    "envs.csv_numbers": ("envs.files.csv_numbers",),
    "envs.csv_table": ("envs.files.csv_table",),
    "envs.distributions": ("envs.distributions.kinds",),
    "envs.laws": ("envs.distributions.laws",),
    "envs.order_or_wait": ("envs.order_or_wait.model", "envs.order_or_wait.dynamics"),
    "envs.order_or_wait_extensions": ("envs.order_or_wait.extensions",),
    "envs.order_or_wait_parameters": ("envs.order_or_wait.parameters",),
    "envs.outward_processing": (
        "envs.outward_processing.model",
        "envs.outward_processing.dynamics",
        "envs.outward_processing.parameters",
    ),
    "envs.quota_shipment": (
        "envs.quota_shipment.model",
        "envs.quota_shipment.parameters",
        "envs.quota_shipment.dynamics",
    ),
    "envs.quota_shipment_correlation": ("envs.quota_shipment.correlation",),
    "envs.scenario_files": ("envs.files.scenario_files",),
    "envs.scenario_ids": ("envs.files.scenario_ids",),
    "envs.scenario_template": ("envs.files.scenario_template",),
    "envs.second_order": ("envs.second_order.model", "envs.second_order.dynamics"),
    "envs.second_order_learning": ("envs.second_order.learning",),
    "envs.second_order_parameters": ("envs.second_order.parameters",),
    "envs.signal_sourcing": ("envs.signal_sourcing.model",),
    "envs.signal_sourcing_chains": ("envs.signal_sourcing.chains",),
    "envs.signal_sourcing_dynamics": ("envs.signal_sourcing.dynamics",),
    "envs.signal_sourcing_extensions": ("envs.signal_sourcing.extensions",),
    "envs.signal_sourcing_parameters": ("envs.signal_sourcing.parameters",),
    "envs.supplier_capacity": (
        "envs.supplier_capacity.model",
        "envs.supplier_capacity.parameters",
        "envs.supplier_capacity.dynamics",
    ),
    "scoring.conformance": ("scoring.conformance.checks",),
    "scoring.conformance_env": ("scoring.conformance.env",),
    "scoring.conformance_solver": ("scoring.conformance.solver",),
    "scoring.conformance_tools": ("scoring.conformance.tools",),
    "scoring.csv_output": ("scoring.reports.csv_output",),
    "scoring.plots": ("scoring.reports.plots",),
    "scoring.plots_families": (),
    "scoring.plots_panels": ("scoring.reports.panels",),
    "scoring.plots_policy": ("scoring.reports.policy_plots",),
    "scoring.plots_style": ("scoring.reports.style",),
    "scoring.quota_strategies": ("scoring.studies.quota_strategies",),
    "scoring.regret_kinds": ("scoring.reports.regret_kinds",),
    "scoring.report": ("scoring.reports.report",),
    "scoring.report_families": ("scoring.reports.hooks",),
    "scoring.report_files": ("scoring.reports.files",),
    "scoring.report_page": ("scoring.reports.page",),
    "scoring.reproduce": ("scoring.studies.reproduce",),
    "scoring.studies": ("scoring.studies.findings",),
    "scoring.studies_assembly": ("scoring.studies.assembly",),
    "scoring.studies_order_or_wait": ("scoring.studies.order_or_wait_design",),
    "scoring.studies_order_timing": ("scoring.studies.order_or_wait",),
    "scoring.studies_plots": ("scoring.studies.plots",),
    "scoring.studies_quota": ("scoring.studies.quota",),
    "scoring.studies_signal_sourcing": ("scoring.studies.signal_sourcing",),
    "scoring.studies_supplier_capacity": ("scoring.studies.supplier_capacity",),
}
RENAMED = {
    "scoring.plots_families:order_or_wait": "scoring.families.order_or_wait:pictures",
    "scoring.plots_families:signal_sourcing": "scoring.families.signal_sourcing:pictures",
    "scoring.plots_families:quota_shipment": "scoring.families.quota_shipment:pictures",
    "scoring.plots_families:outward_processing": "scoring.families.outward_processing:pictures",
    "scoring.plots_families:second_order": "scoring.families.second_order:pictures",
    "scoring.plots_families:assembly": "scoring.families.assembly:pictures",
    "scoring.plots_families:supplier_capacity": "scoring.families.supplier_capacity:pictures",
}


def forwarder(module: str) -> Callable[[str], Any]:
    """The `__getattr__` of an old module, or of the package that now has its path."""
    old = module.removeprefix("procuregym.")

    def forward(name: str) -> Any:
        if address := RENAMED.get(f"{old}:{name}"):
            return pkgutil.resolve_name(f"procuregym.{address}")
        is_package = hasattr(sys.modules[module], "__path__") if name[:2] != "__" else None
        # The import system asks for a submodule by name before it loads it.
        if is_package is not None and not (is_package and find_spec(f"{module}.{name}")):
            for new in MOVED[old]:
                home = importlib.import_module(f"procuregym.{new}")
                if hasattr(home, name):
                    return getattr(home, name)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return forward


class OldPaths:
    """An import hook that makes the old modules which no file stands for."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        if package == "procuregym" and old in MOVED:
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = forwarder(module.__name__)
