"""Say what to install when an optional dependency is missing."""

from importlib.util import find_spec


def require(purpose: str, *modules: str, extra: str = "agents") -> None:
    missing = [module for module in modules if find_spec(module) is None]
    if missing:
        raise ImportError(
            f"{purpose} needs {' and '.join(missing)}, from procuregym's '{extra}' extra. "
            f'In the procuregym folder, run: pip install ".[{extra}]"'
        )
