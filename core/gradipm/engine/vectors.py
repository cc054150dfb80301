"""Small helpers for arrays of any backend's numbers, empty ones included."""

import math
from typing import Any

import attrs
import numpy as np

from gradipm.protocols import Array, Backend, Scalar
from gradipm.sparse import Triplets

ROUNDINGS = 256
"""How many times epsilon the error of a computed number may be."""
CURVED_ROUNDING = 2 / 3
"""The power of epsilon to which a run can get the entries of a curved set right."""
# An epsilon below that of every hardware type.
_WIDE = 1e-20


def largest(vector: Array) -> Scalar:
    return np.abs(vector).max(initial=0)


def largest_by(groups: Array, sizes: Array, count: int) -> Array:
    """The largest of the nonnegative sizes in each of `count` groups; zero for an empty one."""
    found = np.zeros(count, dtype=sizes.dtype)
    np.maximum.at(found, groups, sizes)
    return found


def row_dots(left: Array, right: Array) -> Array:
    """The inner products along the last axis."""
    products: Array = (left * right).sum(axis=-1)
    return products


def norm(vector: Array, backend: Backend) -> Scalar:
    return backend.sqrt(vector @ vector)


def digits_of(small: Scalar, backend: Backend) -> int:
    """About `-log10(small)`, also outside the range of float64."""
    return round(-float(backend.log(backend.number(small))) / math.log(10))


def is_finite(array: Array) -> bool:
    if array.dtype != object:
        return bool(np.isfinite(array).all())
    return bool(abs(array.sum()) < np.inf)


def random_signs(generator: np.random.Generator, size: int) -> Array:
    return signs_of(generator.integers(2, size=size, dtype=np.int8) > 0)


def signs_of(is_positive: Array) -> Array:
    """1 or -1, in integers so small that a product with them widens no float."""
    return np.where(is_positive, np.int8(1), np.int8(-1))


def is_wide(backend: Backend) -> bool:
    """Whether it has far more digits than float64."""
    return bool(backend.epsilon < _WIDE)


def have_same_numbers(epsilon: Scalar, other: Scalar) -> bool:
    """Of two backends, told by their epsilons."""
    is_one_type = isinstance(epsilon, type(other)) or isinstance(other, type(epsilon))
    return is_one_type and bool(epsilon == other)


def converted(value: Any, backend: Backend) -> Any:
    """Another backend's number or array, or a record or list of them, in this one's numbers."""
    if isinstance(value, Triplets):
        return attrs.evolve(value, values=converted(value.values, backend))
    if attrs.has(type(value)):
        fields = attrs.asdict(value, recurse=False).items()
        return attrs.evolve(value, **{name: converted(own, backend) for name, own in fields})
    if isinstance(value, list | tuple):
        return [converted(own, backend) for own in value]
    if isinstance(value, np.ndarray):
        return value if value.dtype.kind in "iub" else backend.array(value)
    return None if value is None else backend.number(value)
