"""Kraus maps and pinchings: checked, and split into the blocks of their images."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from gradipm import Array, Backend, InputError
from gradipm.abilities import product
from gradipm.exact import as_fractions, exact_array
from gradipm_barriers._shared.spectral import adjoint

_NAME = "QuantumKeyDistribution"


def _regular(given: object, name: str) -> Array:
    if isinstance(given, list | tuple):
        given = [one.toarray() if hasattr(one, "toarray") else one for one in given]
    try:
        return np.asarray(given)
    except ValueError:
        raise InputError(f"{_NAME}: the matrices of {name} must have one shape") from None


def exact_operators(given: object) -> tuple[Array, Array]:
    """The real and the imaginary parts, each with axes for operator, row and column."""
    array = _regular(given, "G")
    parts: tuple[Array, Array | None]
    if array.ndim == 4 and array.shape[-1] == 2:
        parts = array[..., 0], array[..., 1]
    else:
        parts = (array.real, array.imag) if np.iscomplexobj(array) else (array, None)
    if parts[0].ndim != 3 or not array.size:
        raise InputError(f"{_NAME}: G must be a list of matrices, but has shape {array.shape}")
    real, imaginary = parts[0], np.zeros(parts[0].shape) if parts[1] is None else parts[1]
    return exact_array(real, f"{_NAME}: G"), exact_array(imaginary, f"{_NAME}: G")


def block_labels(given: object) -> Array:
    """For each row, the block of the pinching that holds it."""
    array = _regular(given, "Z")
    if array.ndim == 1 and array.dtype.kind in "iu":
        return array.copy()
    if array.ndim == 3 and array.size and array.shape[1] == array.shape[2]:
        ones = array.diagonal(axis1=1, axis2=2) == 1
        if (ones.sum(axis=0) == 1).all() and np.count_nonzero(array) == array.shape[1]:
            labels: Array = ones.argmax(axis=0)
            return labels
    raise InputError(
        f"{_NAME}: Z must be a pinching: diagonal matrices of zeros and ones that sum to the "
        "identity, or a whole number for each row that names its block"
    )


def blocks(is_used: Array, rows: Array) -> Iterator[Array]:
    """The diagonal blocks of the image among these rows, without rows that are always zero.

    `is_used` tells for each operator which of its rows are not zero. Two rows of the image are
    coupled only if one operator uses both.
    """
    used, labels = is_used[:, rows], np.arange(len(rows))
    for coupled in used[used.any(axis=1)]:
        labels[np.isin(labels, labels[coupled])] = labels[coupled][0]
    for label in np.unique(labels[used.any(axis=0)]):
        yield rows[labels == label]


def on_range(operators: Array, backend: Backend) -> Array:
    """The operators in a basis of their joint range, where a definite X has a definite image.

    What is dropped changes the image by less than its rounding does.
    """
    values, vectors = backend.eigh(product(operators, adjoint(operators), backend).sum(axis=0))
    is_kept = np.asarray(values > values.max() * backend.epsilon * len(values), dtype=bool)
    return operators if is_kept.all() else product(adjoint(vectors[:, is_kept]), operators, backend)


def exact_range(real: Array, imaginary: Array, backend: Backend) -> Array:
    """Orthonormal columns that span the joint range, whose rank no rounding has decided."""
    height, found = real.shape[1], list[Array]()
    # Gram-Schmidt on (real, imaginary) vectors, each of which is followed by i times itself.
    for v in np.hstack([np.hstack(list(as_fractions(own))).T for own in (real, imaginary)]):
        for known in found:
            v = v - known * (known @ v / (known @ known))
        if v.any():
            found += [v, np.append(-v[height:], v[:height])]
    columns = np.array(
        [backend.array(v) / backend.sqrt(backend.number(v @ v)) for v in found[::2]]
    ).T
    return backend.complex(columns[:height], columns[height:])


def stacked(signed: list[tuple[int, Array]]) -> list[tuple[Array, Array, Array]]:
    """Maps of equal shape together: their signs, their operators and the adjoints."""
    groups: dict[tuple[int, ...], list[tuple[int, Array]]] = defaultdict(list)
    for sign, operators in signed:
        if operators.size:
            groups[operators.shape].append((sign, operators))
    stacks = []
    for group in groups.values():
        signs = np.array([[sign] for sign, _ in group], dtype=np.int8)
        stack = np.stack([operators for _, operators in group])
        stacks.append((signs, stack, adjoint(stack).copy()))
    return stacks
