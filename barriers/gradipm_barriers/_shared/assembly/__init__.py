"""Assembles `tr(W F_i W F_j)`, the Hessian of `-log det` in the variables, where `W = S^-1`.

A matrix F with few entries is a sum of *atoms* `a e_i e_j' + conj(a) e_j e_i'`, and two atoms meet
in four entries of W. A matrix of low rank has atoms too, once its factors are added to the axes.
Any other matrix is multiplied out.
"""

import numpy as np

from gradipm import Backend, Triangle, Triplets
from gradipm.abilities import Assembly
from gradipm_barriers._shared.assembly.block import AssemblyByBlock, Block, ObjectBlock
from gradipm_barriers._shared.assembly.small import Batch, EntryPairs


def assembly(triangle: Triangle, G: Triplets, backend: Backend) -> Assembly:
    count, width = G.shape[0] // triangle.size, G.shape[1]
    copies, coordinates = np.divmod(G.rows, triangle.size)
    pairs, local = np.unique(copies * width + G.columns, return_inverse=True)
    starts = np.searchsorted(pairs, np.arange(count + 1) * width)
    most = int(np.diff(starts).max())
    variables = np.zeros((count, most), dtype=np.intp)
    variables[pairs // width, np.arange(len(pairs)) - starts[pairs // width]] = pairs % width
    local = local - starts[copies]
    is_objects = G.values.dtype == object
    batched, paired = Batch.cost(triangle, count, most), EntryPairs.cost(copies)
    if not is_objects and min(batched, paired) < count * Block.OVERHEAD:
        if paired < batched:
            return EntryPairs(triangle, G, backend)
        packed = backend.zeros((count, most, triangle.size))
        packed[copies, local, coordinates] = G.values
        return Batch(triangle, triangle.unpack(packed, backend), variables, backend)
    order = np.argsort(copies, kind="stable")
    blocks: list[Block | ObjectBlock] = []
    for copy, own in enumerate(np.split(order, np.searchsorted(copies[order], range(1, count)))):
        if len(used := variables[copy, : starts[copy + 1] - starts[copy]]):
            shape = triangle.size, len(used)
            entries = Triplets(coordinates[own], local[own], G.values[own], shape)
            blocks.append((ObjectBlock if is_objects else Block)(triangle, entries, used, backend))
    return AssemblyByBlock(blocks, np.flatnonzero(np.diff(starts)), backend)
