"""The shortest solution of linear equations that may be dependent."""

from collections.abc import Callable
from typing import cast

import numpy as np

from gradipm.abilities import SparseSolver, offers
from gradipm.protocols import Array, Backend
from gradipm.sparse import Triplets

# A power of epsilon. With less damping, a factorisation without pivoting loses all its digits.
_DAMPING = 0.4


def least_change(matrix: Triplets, backend: Backend) -> Callable[[Array], Array]:
    """Maps r to a short w with `matrix w` near r, for a matrix whose entries are about 1.

    The solve is damped, so that nearly dependent equations are left as they are.
    """
    used = np.flatnonzero(matrix.values)
    equations, rows = np.unique(matrix.rows[used], return_inverse=True)
    (height, width), damping = (len(equations), matrix.shape[1]), backend.epsilon**_DAMPING
    columns, values = matrix.columns[used], matrix.values[used]
    if height and offers(backend, "sparse_system"):
        diagonal, signs = np.arange(width + height), np.repeat([1, -1], [width, height])
        pattern = np.append(columns, diagonal), np.append(width + rows, diagonal)
        system = cast(SparseSolver, backend).sparse_system(*pattern, width + height)
        if solve := system.factor(np.append(values, backend.array(signs) * damping)):
            return lambda r: solve(np.append(backend.zeros(width), r[equations]))[:width]
    elif height:
        dense = backend.zeros((height, width))
        dense[rows, columns] = values
        damped = dense @ dense.T + backend.array(np.eye(height)) * damping**2
        if (inverse := backend.definite_inverse(damped)) is not None:
            return lambda r: inverse @ r[equations] @ dense
    return lambda r: backend.zeros(width)
