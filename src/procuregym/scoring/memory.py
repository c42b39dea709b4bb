"""Find what a policy could remember in: its attributes, closures, defaults and globals.

A batch mixes many episodes, so only a policy that leaves all this unchanged may play in batches.
"""

import collections
import contextlib
import dis
import functools
import io
import itertools
import operator
import pickle
import random
import sys
import types
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np

from procuregym.baselines.policy import BatchPolicy, InformedPolicy, Rule

# Beyond these a policy is only sampled, and its play in the trial episodes has to decide.
MOST_OBJECTS = 5_000
MOST_ITEMS = 1_000
MOST_NUMBERS = 100_000

_ATOMS = (int, float, complex, str, bytes, type(None), np.generic, np.ufunc, io.IOBase)
_COLLECTIONS = (list, tuple, set, frozenset, collections.deque)
# Their objects change as they work, without remembering anything that bears on an action.
_BUSY_MODULES = (
    "logging",
    "numba",
    "torch.distributions",
    "stable_baselines3.common.distributions",
)
_APPENDS = ("append", "extend")
_MISSING = object()

Access: TypeAlias = tuple[Callable[[], Any], Callable[[Any], Any]]


def is_plain(policy: Any) -> bool:
    """Whether this is one of our policies or SB3's, which remember in their `state` alone."""
    home = type(policy).__module__.partition(".")[0]
    if home == "procuregym":
        return isinstance(policy, BatchPolicy)
    return home in ("stable_baselines3", "sb3_contrib") and hasattr(policy, "predict")


class Memory:
    """All that a policy can reach, as it is now.

    Random generators are no memory, and neither is a list that the policy only ever appends to.

    Attributes:
        objects: Everything that was reached, by its id.
        names: The attributes and globals that the policy's own code mentions.
    """

    def __init__(self, policy: Any) -> None:
        root = policy.function if isinstance(policy, Rule) else policy
        self._home = str(getattr(root, "__module__", "")).partition(".")[0]
        self.objects: dict[int, Any] = {}
        self.names: set[str] = set()
        self._holders: list[tuple[Callable[[], Iterable[Any]], tuple[Any, ...]]] = []
        self._arrays: list[tuple[Any, int]] = []
        self._logs: list[tuple[list[Any], int]] = []
        self._generators = _shared_generators()
        self._has_iterator = False
        self._waiting = collections.deque([root])
        while self._waiting and len(self.objects) < MOST_OBJECTS:
            thing = self._waiting.popleft()
            if not isinstance(thing, _ATOMS) and id(thing) not in self.objects:
                self.objects[id(thing)] = thing
                self._visit(thing)
        self._draws = [get() for get, _ in self._generators]

    def has_changed(self) -> bool:
        for read, before in self._holders:
            now = tuple(read())
            if len(now) != len(before) or not all(map(operator.is_, now, before)):
                return True
        return self._has_iterator or any(_checksum(a) != before for a, before in self._arrays)

    def has_drawn(self) -> bool:
        """Whether any random generator within reach has been used."""
        now = [get() for get, _ in self._generators]
        return pickle.dumps(now) != pickle.dumps(self._draws)

    def rewind(self) -> None:
        """Put the random generators and the logs back, as if the policy had not been tried."""
        for (_, put), state in zip(self._generators, self._draws, strict=True):
            put(state)
        for log, length in self._logs:
            del log[length:]

    def _hold(self, read: Callable[[], Iterable[Any]]) -> None:
        values = tuple(read())
        self._holders.append((read, values))
        self._waiting.extend(values)

    def _hold_items(self, whole: Any, items: Callable[[], Iterable[Any]]) -> None:
        size = len(whole)
        self._hold(lambda: (len(whole) == size, *itertools.islice(items(), MOST_ITEMS)))

    def _visit(self, thing: Any) -> None:
        if generator := _state_access(thing):
            self._generators.append(generator)
        elif isinstance(thing, np.ndarray) and thing.dtype == object:
            self._hold(lambda: itertools.islice(thing.flat, MOST_ITEMS))
        elif isinstance(thing, np.ndarray | bytearray) or _is_torch(thing, "Tensor"):
            self._arrays.append((thing, _checksum(thing)))
        elif isinstance(thing, types.FunctionType):
            self._visit_function(thing)
        elif isinstance(thing, types.MethodType | types.BuiltinMethodType):
            self._waiting += [thing.__self__, getattr(thing, "__func__", None)]
        elif isinstance(thing, functools.partial):
            self._waiting += [thing.func, thing.args, thing.keywords]
        elif isinstance(thing, property | staticmethod | classmethod):
            self._waiting += [getattr(thing, name, None) for name in ("fget", "__func__")]
        elif isinstance(thing, type):
            for kind in thing.__mro__:
                if self._is_own(kind.__module__):
                    self._hold(vars(kind).values)
        elif not isinstance(thing, types.ModuleType) and not _is_opaque(thing):
            self._visit_object(thing)

    def _visit_object(self, thing: Any) -> None:
        if isinstance(thing, dict):
            self._hold_items(thing, lambda: itertools.chain.from_iterable(thing.items()))
        elif isinstance(thing, _COLLECTIONS):
            self._hold_items(thing, thing.__iter__)
        self._has_iterator |= isinstance(thing, Iterator)  # its place cannot be read
        if isinstance(held := getattr(thing, "__dict__", None), dict):
            self._hold(held.values)
        slots = [
            name
            for kind in type(thing).__mro__
            if "__slots__" in vars(kind)
            for name, member in vars(kind).items()
            if isinstance(member, types.MemberDescriptorType)
        ]
        if slots:
            self._hold(lambda: (getattr(thing, name, None) for name in slots))
        self._waiting.append(type(thing))

    def _visit_function(self, function: types.FunctionType) -> None:
        code, scope = function.__code__, function.__globals__
        is_own = self._is_own(str(scope.get("__name__")))
        mentioned, appended_to = _names_in(code) if is_own else (frozenset(), frozenset())
        self.names |= mentioned
        cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
        variables = {name: functools.partial(scope.get, name, _MISSING) for name in mentioned}
        variables |= {name: functools.partial(_content, cell) for name, cell in cells}
        for name, read in list(variables.items()):
            value = read()
            if name in appended_to and type(value) is list:
                self._logs.append((value, len(value)))
                del variables[name]
            elif isinstance(value, types.ModuleType) and self._is_own(value.__name__):
                self._hold(functools.partial(_values_of, vars(value), mentioned))
        self._hold(lambda: (read() for read in variables.values()))
        self._waiting += [function.__defaults__, function.__kwdefaults__, vars(function)]

    def _is_own(self, module: str) -> bool:
        """Whether a module is the user's, and not a library's."""
        top = module.partition(".")[0]
        if top == "procuregym" or top in sys.stdlib_module_names:
            return False
        file = getattr(sys.modules.get(top), "__file__", None) or ""
        return top == self._home or "-packages" not in file


def _values_of(scope: Mapping[str, Any], names: Iterable[str]) -> list[Any]:
    return [scope.get(name) for name in names]


def _is_opaque(thing: Any) -> bool:
    module = type(thing).__module__
    if module.startswith("procuregym."):
        leads_on = isinstance(thing, Rule | BatchPolicy | types.SimpleNamespace)
        return not leads_on or isinstance(thing, InformedPolicy)
    is_env = hasattr(type(thing), "unwrapped") and hasattr(type(thing), "step")
    return is_env or is_plain(thing) or module.startswith(_BUSY_MODULES)


def _content(cell: types.CellType) -> Any:
    with contextlib.suppress(ValueError):  # the variable has no value yet
        return cell.cell_contents
    return _MISSING


@functools.lru_cache(maxsize=256)
def _names_in(code: types.CodeType) -> tuple[frozenset[str], frozenset[str]]:
    """The names that a function mentions, and the variables that it does nothing but append to."""
    codes, mentioned, appended_to, used = [code], set[str](), set[str](), set[str]()
    for each in codes:
        codes += [inner for inner in each.co_consts if isinstance(inner, types.CodeType)]
        mentioned.update(each.co_names)
        for this, then in itertools.pairwise(dis.get_instructions(each)):
            is_variable = this.opname in ("LOAD_DEREF", "LOAD_GLOBAL")
            appends = then.opname in ("LOAD_ATTR", "LOAD_METHOD") and then.argval in _APPENDS
            if isinstance(this.argval, str):
                (appended_to if is_variable and appends else used).add(this.argval)
    return frozenset(mentioned), frozenset(appended_to - used)


def _is_torch(thing: Any, kind: str) -> bool:
    return "torch" in sys.modules and isinstance(thing, getattr(sys.modules["torch"], kind))


def _checksum(array: Any) -> int:
    if _is_torch(array, "Tensor"):
        array = array.detach().cpu().double()
    numbers = np.asarray(array)
    if numbers.size > MOST_NUMBERS:
        numbers = numbers.flat[:: 1 + numbers.size // MOST_NUMBERS]
    return zlib.crc32(numbers.tobytes())


def _state_access(thing: Any) -> Access | None:
    """How to get and to set the state of a random generator."""
    if isinstance(thing, np.random.Generator):
        bits = thing.bit_generator
        return (lambda: bits.state), functools.partial(setattr, bits, "state")
    if isinstance(thing, np.random.RandomState):
        return thing.get_state, thing.set_state
    if type(thing) is random.Random:
        return thing.getstate, thing.setstate
    return _torch_access(thing) if _is_torch(thing, "Generator") else None


def _torch_access(generator: Any) -> Access:
    tensor_of = sys.modules["torch"].from_numpy
    return (lambda: generator.get_state().numpy()), lambda s: generator.set_state(tensor_of(s))


def _shared_generators() -> list[Access]:
    shared: list[Access] = [
        (np.random.get_state, np.random.set_state),
        (random.getstate, random.setstate),
    ]
    if "torch" in sys.modules:
        shared.append(_torch_access(sys.modules["torch"].default_generator))
    return shared
