"""How the solvers' loops are compiled. Like lane functions, they allocate nothing."""

from procuregym.envs.core.jit import LANE_OPTIONS, Function, compiled


def kernel(function: Function) -> Function:
    return compiled(function, **LANE_OPTIONS)


def vector_kernel(function: Function) -> Function:
    """For loops that meet no NaN, so that their maxima can use vector instructions."""
    return compiled(function, fastmath={"nnan", "nsz", "contract"}, **LANE_OPTIONS)
