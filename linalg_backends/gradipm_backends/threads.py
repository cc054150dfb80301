"""How many BLAS threads a solve may use.

NumPy and SciPy each bring their own OpenBLAS. When both pools are awake, each spins while the
other works, and small operations take tens of times longer. So at most one pool gets threads.
"""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

# Below this, products with the preconditioner are too short to share.
_THREADED_VARIABLES = 1500


@cache
def _blas_libraries() -> Any:
    # Finding the libraries takes longer than solving a small problem.
    return ThreadpoolController().select(user_api="blas")


def limit_threads(variables: int) -> AbstractContextManager[object]:
    libraries = _blas_libraries()
    if variables >= _THREADED_VARIABLES:
        paths = [library["filepath"] for library in libraries.info()]
        others = [path for path in paths if "numpy" not in path] if len(paths) > 1 else []
        libraries = libraries.select(filepath=others)
    limiter: AbstractContextManager[object] = libraries.limit(limits=1)
    return limiter
