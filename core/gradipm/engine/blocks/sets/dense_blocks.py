"""Blocks of W that enter the KKT matrix whole.

Near the boundary, the eigenvalues of a block span more digits than the numbers have. A root F with
`W = F F'` keeps the small ones, but W's own entries do not. So the KKT matrix gets
`(W^-1 + shift I)^-1`, whose largest eigenvalues are capped. That is a primal regularisation, and
the iterative refinement makes up for it.
"""

import numpy as np

from gradipm.engine.blocks.sets.batches import ConeBatch, dot
from gradipm.engine.blocks.sets.scaling import BlockPattern, RegularisedBlock, Scaling
from gradipm.engine.matrices import divided
from gradipm.limits import require_memory
from gradipm.protocols import Array, Backend, Scalar

SMALL = 5
"""Above this order, LAPACK and BLAS beat arithmetic along the cones."""
# The root, the block, and its places in the KKT matrix.
_BYTES_PER_ENTRY = 100
# For each row, the diagonal grows by so many epsilons, so that rounding leaves a block definite.
_ROUNDINGS = 4


def dense_pattern(batch: ConeBatch) -> BlockPattern:
    size, count = batch.shape
    require_memory(
        _BYTES_PER_ENTRY * count * size**2,
        f"the blocks schedule, for {batch.groups[0].label} with its {size:,} coordinates,",
        "use the adaptive schedule",
    )
    places, (rows, columns) = np.arange(size * count).reshape(size, count), np.triu_indices(size)
    return BlockPattern(places[rows].reshape(-1), places[columns].reshape(-1), np.zeros(0))


def dense_entries(W: Array, backend: Backend) -> Array:
    """The values of `-W` at those places. W is by row, column and cone, and is overwritten."""
    diagonal = np.arange(len(W))
    W[diagonal, diagonal] *= 1 + backend.epsilon * _ROUNDINGS * len(W)
    upper: Array = -W[diagonal[:, None] <= diagonal]
    return upper.reshape(-1)


def dense_block(
    root: Array, scaling: Scaling, regularisation: Scalar, backend: Backend
) -> RegularisedBlock:
    """A block's rounding errors are kept below its least eigenvalue plus the regularisation."""
    # Since `W z = s`, this is a Rayleigh quotient, and z is where W is small.
    least = dot(scaling.s, scaling.z) / dot(scaling.z, scaling.z)
    shifts = (backend.epsilon * _ROUNDINGS * len(root)) / (least + regularisation)
    is_capped = shifts * np.einsum("ijc,ijc->c", root, root) > 1
    if (
        is_capped.any()
        and (own := _capped(root[..., is_capped], shifts[is_capped], backend)) is not None
    ):
        root = root.copy(order="K")
        root[..., is_capped] = own
    else:
        is_capped[:] = False
    entries = dense_entries(_square(root), backend)
    if not is_capped.any():
        return RegularisedBlock(entries, scaling.times)
    return RegularisedBlock(entries, lambda v: square_times(root, v), shifts * is_capped)


def _capped(root: Array, shifts: Array, backend: Backend) -> Array | None:
    """`F L'^-1`, where `L L' = I + shift F' F`."""
    gram = _square(root.transpose(1, 0, 2)) * shifts
    diagonal = np.arange(len(gram))
    gram[diagonal, diagonal] += 1
    if (L := backend.cholesky(gram.transpose(2, 0, 1))) is None:
        return None
    # With its rows and columns reversed, L' is lower triangular.
    upper = np.ascontiguousarray(L.transpose(0, 2, 1)[:, ::-1, ::-1])
    return divided(np.ascontiguousarray(root.transpose(2, 0, 1)[..., ::-1]), upper).transpose(
        1, 2, 0
    )


def square_times(root: Array, v: Array) -> Array:
    """`F F' v`. Like each matrix here, F is by row, column and cone."""
    image: Array = np.einsum("ijc,jc->ic", root, np.einsum("ijc,ic->jc", root, v))
    return image


def _square(root: Array) -> Array:
    if len(root) <= SMALL:
        return multiplied(root, root.transpose(1, 0, 2))
    # BLAS does half the work for a product with the same array.
    root = np.ascontiguousarray(root.transpose(2, 0, 1))
    square: Array = (root @ root.transpose(0, 2, 1)).transpose(1, 2, 0)
    return square


def multiplied(left: Array, right: Array) -> Array:
    """The product of each cone's matrices."""
    product: Array
    if len(left) <= SMALL:
        product = np.einsum("ijc,jkc->ikc", left, right)
    else:
        left, right = (np.ascontiguousarray(side.transpose(2, 0, 1)) for side in (left, right))
        product = (left @ right).transpose(1, 2, 0)
    return product
