"""Guard Numba's cache on disk, so that a damaged or unwritable one costs only time.

Numba raises if it cannot read or write its files, and runs whatever machine code it finds in them.
So each function's files get a checksum once they are whole, and are dropped when it does not hold.
"""

import functools
import glob
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core.sigutils import normalize_signature


class _CacheFiles:
    """The index and the compiled signatures of one function."""

    def __init__(self, dispatcher: Any) -> None:
        code, name = dispatcher.py_func.__code__, dispatcher.py_func.__qualname__
        stem = f"{Path(code.co_filename).stem}.{name}-{code.co_firstlineno}"
        self._stem = stem.replace("<", "").replace(">", "")
        self._folder = Path(dispatcher.stats.cache_path)
        self._seal = self._folder / f"{self._stem}.sum"

    def _paths(self) -> list[Path]:
        return sorted(self._folder.glob(f"{glob.escape(self._stem)}.*.nb[ic]"))

    def _checksum(self) -> bytes:
        parts = (path.name.encode() + path.read_bytes() for path in self._paths())
        return hashlib.sha256(b"".join(parts)).digest()

    def are_whole(self) -> bool:
        try:
            return self._seal.read_bytes() == self._checksum()
        except OSError:
            return False

    def drop(self) -> None:
        for path in [*self._paths(), self._seal]:
            path.unlink(missing_ok=True)

    def seal(self) -> None:
        self._seal.write_bytes(self._checksum())


def guard(dispatcher: Any, make_uncached: Callable[[], Any]) -> None:
    """Replace a dispatcher's `compile`, through which Numba gets every new signature."""
    numbas_compile, uncached = dispatcher.compile, functools.cache(make_uncached)

    def compile_with_cache(signature: Any) -> None:
        files = _CacheFiles(dispatcher)
        if not files.are_whole():
            files.drop()
        try:
            numbas_compile(signature)
        except Exception:
            if signature in dispatcher.stats.cache_misses:  # then loading was not what failed
                raise
            files.drop()  # whole, but they name a class or a module that has gone since
            numbas_compile(signature)
        if signature not in dispatcher.stats.cache_hits:
            files.seal()

    def compile_guarded(signature: Any) -> Any:
        types = tuple(normalize_signature(signature)[0])
        if types not in dispatcher.overloads:
            try:
                compile_with_cache(signature)
            except OSError:
                if types not in dispatcher.overloads:  # otherwise only saving it failed
                    uncached().compile(signature)
                    dispatcher.add_overload(uncached().overloads[types])
        return dispatcher.overloads[types].entry_point

    dispatcher.compile = compile_guarded
