"""The recurrences of conjugate gradients, for every loop that supplies its own products.

SciPy's would not do: these run in any number type, and keep their directions for learning.
"""

import numpy as np

from gradipm.protocols import Array, Backend, Scalar


class ConjugateGradients:
    """Solves `H x = b` along directions that are made conjugate to the last `memory` ones.

    A direction may have further entries after its own, which are then combined as it is.
    """

    def __init__(self, right_side: Array, backend: Backend, memory: int = 0) -> None:
        self.x, self.residual, self.backend = right_side * 0, right_side, backend
        self.decrement: Scalar = 0
        """`x.H x`, which grows towards `b.H^-1 b`."""
        self.restart(memory, len(right_side))

    def restart(self, memory: int, length: int) -> None:
        """Forget the directions. The next ones have this length."""
        self._directions = np.empty((memory, length), dtype=self.x.dtype)
        self._products = np.empty((memory, len(self.x)), dtype=self.x.dtype)
        self.count = 0

    @property
    def directions(self) -> Array:
        """As rows, each with `v.H v = 1`."""
        return self._directions[: self.count]

    @property
    def products(self) -> Array:
        """H times each."""
        return self._products[: self.count]

    def conjugated(self, vector: Array) -> Array:
        if not self.count:
            return vector
        conjugate: Array = vector - (self.products @ vector[: len(self.x)]) @ self.directions
        return conjugate

    def advance(self, direction: Array, product: Array, curvature: Scalar) -> Scalar:
        """Go to the minimum along a conjugate direction. Returns the step length."""
        own = direction[: len(self.x)]
        slope = own @ self.residual
        length = slope / curvature
        self.x, self.residual = self.x + own * length, self.residual - product * length
        self.decrement += slope * length
        unit, slot = 1 / self.backend.sqrt(curvature), self.count % len(self._products)
        self._directions[slot], self._products[slot] = direction * unit, product * unit
        self.count += 1
        return length
