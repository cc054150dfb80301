"""Small helpers for arrays of any backend's numbers, empty ones included."""

import numpy as np

from gradipm.protocols import Array, Backend, Scalar


def largest(vector: Array) -> Scalar:
    return np.abs(vector).max(initial=0)


def norm(vector: Array, backend: Backend) -> Scalar:
    return backend.sqrt(vector @ vector)


def is_finite(array: Array) -> bool:
    if array.dtype != object:
        return bool(np.isfinite(array).all())
    return bool(abs(array.sum()) < np.inf)


def random_signs(generator: np.random.Generator, size: int) -> Array:
    return 2.0 * generator.integers(2, size=size, dtype=np.int8) - 1
