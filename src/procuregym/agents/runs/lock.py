"""Keep a folder to one writer at a time."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

LOCK = ".procuregym.lock"


@contextlib.contextmanager
def exclusive_use(folder: Path) -> Iterator[None]:
    """Make the folder and hold it, or raise `FileExistsError` if it is in use.

    The system holds the lock, and frees it when its process dies: so the file that a kill leaves
    behind blocks nobody. A folder that was made here and stayed empty is removed.
    """
    is_new = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / LOCK
    lock = FileLock(path, timeout=0)
    try:
        lock.acquire()
        while not path.exists():  # its last holder removed it after we had opened it
            lock.release()
            lock.acquire()
    except Timeout:
        raise FileExistsError(
            f"{folder} is in use by another process: wait for it to end, or choose another folder"
        ) from None
    try:
        yield
    finally:
        with contextlib.suppress(OSError):  # Windows removes it on release instead
            path.unlink()
        lock.release()
        if is_new:
            with contextlib.suppress(OSError):
                folder.rmdir()
