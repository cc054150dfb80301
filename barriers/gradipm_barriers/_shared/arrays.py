"""Operations on the last axis, which serve one point and a batch of points alike."""

import numpy as np

from gradipm import Array


def total(values: Array) -> Array:
    """The sum of each point's entries, as an entry."""
    sums: Array = values.sum(axis=-1, keepdims=True)
    return sums


def join(*pieces: Array) -> Array:
    return np.concatenate(pieces, axis=-1)


def positive(*arrays: Array) -> bool:
    # Two equal numbers of a proof cannot be compared, so there each is tested by itself.
    return all((own > 0).all() if own.dtype == object else own.min() > 0 for own in arrays)
