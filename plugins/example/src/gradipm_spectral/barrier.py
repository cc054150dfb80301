from dataclasses import dataclass

import numpy as np

from gradipm import Array, Backend


@dataclass(frozen=True)
class SpectralNorm:
    """(t, X by rows) with `t >= |X|_2`. The barrier is `-log det(t I - X X' / t) - log t`."""

    rows: int
    columns: int
    is_cone = True

    @property
    def nu(self) -> int:
        return self.rows + 1

    def interior_point(self, backend: Backend) -> Array:
        return backend.array([1] + [0] * (self.rows * self.columns))

    def gradient(self, s: Array, backend: Backend) -> Array | None:
        t, X = s[0], s[1:].reshape(self.rows, self.columns)
        inverse = backend.definite_inverse(np.eye(self.rows) * t * t - X @ X.T)
        if t <= 0 or inverse is None:
            return None
        return np.append((self.rows - 1) / t - 2 * t * inverse.trace(), 2 * inverse @ X)
