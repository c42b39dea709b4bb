"""How the package calls Numba."""

import functools
import hashlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar, overload

import numba
from numba.extending import register_jitable

from procuregym.envs.core.compile_cache import guard

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime a row of an array costs no reference count, which is most of a step.
# Nothing calls these functions from C, and their wrappers would take a tenth of the compile time.
LANE_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

_lane_functions: set[Callable[..., Any]] = set()


def lane_function(function: Function) -> Function:
    """Mark a function that works on one lane, to be compiled into the kernels that call it.

    It may index and slice arrays but not allocate them, so it copies with loops.
    """
    register_jitable(forceinline=True, **LANE_OPTIONS)(function)
    _lane_functions.add(function)
    return function


@overload
def compiled(function: Function, **options: Any) -> Function: ...
@overload
def compiled(**options: Any) -> Callable[[Function], Function]: ...
def compiled(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Compile a function on first use, and keep the result on disk where that is possible.

    The options are those of `numba.njit`, as in `@compiled(nogil=True)`.
    """
    if function is None:
        return functools.partial(compiled, **options)
    uncached = functools.partial(numba.njit(**options), function)
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
    except (RuntimeError, OSError):  # neither the package's folder nor the user's can be written
        return uncached()
    if dispatcher is not function:  # NUMBA_DISABLE_JIT=1 leaves a plain function
        guard(dispatcher, uncached)
    return dispatcher


def kernel(function: Function, **options: Any) -> Function:
    """Compile a solver's loop. It allocates nothing, and threads can run it side by side."""
    return compiled(function, nogil=True, **LANE_OPTIONS, **options)


def source_digest(functions: Iterable[Callable[..., Any]]) -> str | None:
    """Hash the files of these functions and of the lane functions that they call.

    Numba's cache watches only a kernel's own file, and would go on serving an edited model's old
    rewards. Returns None for code that cannot be imported from a file, and so cannot be cached.
    """
    seen, pending = set(), list(functions)
    while pending:
        function = pending.pop()
        if function not in seen:
            seen.add(function)
            named = (function.__globals__.get(name) for name in function.__code__.co_names)
            pending += [f for f in named if hasattr(f, "__code__") and f in _lane_functions]
    files = sorted({Path(function.__code__.co_filename) for function in seen})
    if any(f.__module__ == "__main__" for f in seen) or not all(f.is_file() for f in files):
        return None
    checks_bounds = bytes([bool(getattr(numba.config, "BOUNDSCHECK", False))])
    return hashlib.sha256(b"".join([checks_bounds, *map(Path.read_bytes, files)])).hexdigest()[:12]
