"""Gymnasium environments for procurement under risk, each with its exact optimal policy.

Importing the package registers the ids. The public names, which `__init__.pyi` lists, load on first
use, so that the import costs next to nothing.
"""

import sys

import lazy_loader

from procuregym.envs.registry import register_families
from procuregym.moved import OldPaths

__version__ = "0.2.0"

__getattr__, _, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


sys.meta_path.append(OldPaths())  # last, so that a real module always wins
register_families()
