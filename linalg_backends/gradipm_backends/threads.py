"""How many BLAS threads a solve may use.

NumPy and SciPy each bring their own OpenBLAS. When both pools are awake, each spins while the
other works, and small operations take tens of times longer. So at most one pool gets threads.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import attrs
import scipy
from threadpoolctl import ThreadpoolController

# Below this, products with the preconditioner are too short to share.
_THREADED_VARIABLES = 1500
_LOCK = threading.RLock()


@contextmanager
def limit_threads(variables: int) -> Iterator[None]:
    with ExitStack() as stack:
        with _LOCK:
            pools = _pools()
        for pool in pools:
            if variables < _THREADED_VARIABLES or (pool.is_scipys and len(pools) > 1):
                stack.enter_context(pool.on_one_thread())
        yield


@attrs.define(eq=False)
class _Pool:
    """Solves in several threads share a pool, so the last one to leave restores it."""

    library: Any
    nothing: Any
    """A controller of no library."""
    is_scipys: bool
    users: int = 0
    original: int = 1
    is_per_thread: bool = False

    @contextmanager
    def on_one_thread(self) -> Iterator[None]:
        with _LOCK:
            found = self.library.get_num_threads() or 1
            if not self.users:
                self.original, self.is_per_thread = found, False
            elif found != 1:
                # Some libraries keep a setting for each calling thread.
                self.is_per_thread = True
            self.users += 1
        try:
            self._set(1)
            yield
        finally:
            with _LOCK:
                self.users -= 1
                if self.is_per_thread or not self.users:
                    self._set(found if self.is_per_thread else self.original)

    def _set(self, threads: int) -> None:
        # From version 3.8 on, threadpoolctl lets one thread own a pool until its context ends.
        with _LOCK, self.nothing.limit(limits=1):
            self.library.set_num_threads(threads)


@cache
def _pools() -> list[_Pool]:
    # Finding the libraries takes longer than solving a small problem.
    blas = ThreadpoolController().select(user_api="blas")
    nothing = blas.select(filepath=[])
    return [_Pool(own, nothing, is_bundled(own.filepath, scipy)) for own in blas.lib_controllers]


def is_bundled(library: str, package: Any) -> bool:
    """Wheels keep their libraries inside the package, or in a folder `.libs` beside it."""
    folder = Path(package.__file__).resolve().parent
    homes = folder, folder.with_name(f"{folder.name}.libs")
    return any(Path(library).resolve().is_relative_to(home) for home in homes)
