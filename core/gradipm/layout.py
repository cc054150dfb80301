"""How numbers, vectors and matrices lie in a set's vector of coordinates."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TypeAlias

import attrs
import numpy as np

from gradipm.protocols import Array, Backend


@attrs.frozen
class Entries:
    """A vector of `length` coordinates, or a single number if `length` is None."""

    length: int | None = None

    @property
    def size(self) -> int:
        return 1 if self.length is None else self.length


@attrs.frozen(slots=False)
class Triangle:
    """A symmetric or Hermitian matrix, as its upper triangle column by column.

    A Hermitian matrix gives each off-diagonal entry as its real and its imaginary part. Entries
    are stored as they are, so exact data stay exact; with `scaled`, the off-diagonal ones are
    multiplied by sqrt(2), which is the usual "svec". Methods act on the last axes of a batch.
    """

    order: int
    hermitian: bool = False
    scaled: bool = False

    @property
    def size(self) -> int:
        return self.order**2 if self.hermitian else self.order * (self.order + 1) // 2

    def position(self, row: Array, column: Array) -> Array:
        """The coordinate that holds the real part of each entry (row, column)."""
        low, high = np.minimum(row, column), np.maximum(row, column)
        place: Array = high**2 + 2 * low if self.hermitian else high * (high + 1) // 2 + low
        return place

    @cached_property
    def entries(self) -> tuple[Array, Array, Array]:
        """For each coordinate: its row, its column, and whether it is an imaginary part."""
        indices, width = np.arange(self.order), 1 + self.hermitian
        heights = indices * width + 1
        offsets = np.arange(self.size) - np.repeat(self.position(0 * indices, indices), heights)
        if not self.hermitian:
            return offsets, np.repeat(indices, heights), np.zeros(self.size, dtype=bool)
        return offsets // 2, np.repeat(indices, heights), offsets % 2 == 1

    @cached_property
    def multiplicity(self) -> Array:
        """How often each coordinate appears in the matrix: 1 on the diagonal, 2 off it."""
        rows, columns, _ = self.entries
        return np.where(rows == columns, 1.0, 2.0)

    @cached_property
    def counts(self) -> Array:
        """`multiplicity` in integers so small that a product with them widens no float."""
        return self.multiplicity.astype(np.int8)

    def identity(self, backend: Backend) -> Array:
        identity, diagonal = backend.zeros(self.size), np.arange(self.order)
        identity[self.position(diagonal, diagonal)] = backend.number(1)
        return identity

    def unpack(self, s: Array, backend: Backend) -> Array:
        """The matrix with coordinates s."""
        if self.scaled:
            s = s / self._root_multiplicity(backend)
        if self.hermitian and s.dtype == np.float64:
            places, signs = self._interleaved
            matrix: Array = (s.take(places, axis=-1) * signs).view(np.complex128)
            return matrix
        real = s.take(self.places, axis=-1)
        if not self.hermitian:
            return real
        imaginary = s.take(self._imaginary_places, axis=-1) * self._imaginary_signs
        return backend.complex(real, imaginary)

    def pack(self, matrix: Array, backend: Backend) -> Array:
        """The coordinates of a matrix."""
        entries = self._read(matrix, backend)
        return entries * self._root_multiplicity(backend) if self.scaled else entries

    def pack_dual(self, matrix: Array, backend: Backend) -> Array:
        """The z with `z . s = trace(matrix unpack(s))`: how gradients and duals are stored."""
        weights = self._root_multiplicity(backend) if self.scaled else self.counts
        packed: Array = self._read(matrix, backend) * weights
        return packed

    def unpack_dual(self, z: Array, backend: Backend) -> Array:
        """The inverse of `pack_dual`."""
        return self.unpack(z if self.scaled else z / self.counts, backend)

    def _read(self, matrix: Array, backend: Backend) -> Array:
        flat = matrix.reshape((*matrix.shape[:-2], -1))
        if self.hermitian and flat.dtype == np.complex128 and flat.flags.c_contiguous:
            return flat.view(np.float64).take(self._interleaved_entries, axis=-1)
        entries = flat.take(self.flat_entries, axis=-1)
        if not self.hermitian:
            return entries
        return np.where(self.entries[2], backend.imaginary(entries), backend.real(entries))

    def _root_multiplicity(self, backend: Backend) -> Array:
        if backend.zeros(0).dtype == np.float64:
            return self._float_roots
        roots = backend.array([1, backend.sqrt(backend.number(2))])
        weights: Array = roots[self.counts - 1]
        return weights

    @cached_property
    def _float_roots(self) -> Array:
        return np.sqrt(self.multiplicity)

    @cached_property
    def places(self) -> Array:
        """For each entry of the matrix, the coordinate that holds its real part."""
        indices = np.arange(self.order)
        return self.position(indices[:, None], indices)

    @cached_property
    def flat_entries(self) -> Array:
        """For each coordinate, its place in the flattened matrix; if real, in memory order."""
        rows, columns, _ = self.entries
        flat: Array = rows * self.order + columns if self.hermitian else columns * self.order + rows
        return flat

    @cached_property
    def _interleaved(self) -> tuple[Array, Array]:
        """The coordinate and the sign of each float in the memory of a complex matrix."""
        signs = self._imaginary_signs
        pairs = (self.places, self._imaginary_places), (np.ones(signs.shape), signs)
        places, factors = (np.dstack(pair).reshape(self.order, -1) for pair in pairs)
        return places, factors

    @cached_property
    def _interleaved_entries(self) -> Array:
        places: Array = 2 * self.flat_entries + self.entries[2]
        return places

    @cached_property
    def _imaginary_places(self) -> Array:
        places: Array = self.places + (self._imaginary_signs != 0)
        return places

    @cached_property
    def _imaginary_signs(self) -> Array:
        indices = np.arange(self.order)
        signs: Array = np.sign(indices - indices[:, None]).astype(np.int8)
        return signs


Part: TypeAlias = Entries | Triangle


def split(parts: Sequence[Part], vector: Array) -> list[Array]:
    """The coordinates of each part, along the last axis."""
    pieces, start = [], 0
    for part in parts:
        pieces.append(vector[..., start : start + part.size])
        start += part.size
    return pieces


def present(parts: Sequence[Part], vector: Array, backend: Backend, *, dual: bool) -> object:
    """The vector as a tuple of numbers, vectors and matrices; a lone part stands by itself."""
    shown: list[object] = []
    for part, piece in zip(parts, split(parts, vector), strict=True):
        if isinstance(part, Triangle):
            shown.append(part.unpack_dual(piece, backend) if dual else part.unpack(piece, backend))
        else:
            shown.append(piece[0] if part.length is None else piece)
    return shown[0] if len(shown) == 1 else tuple(shown)


def norm_weights(parts: Sequence[Part]) -> Array:
    """The weights on squared coordinates that give matrices their Frobenius norm."""
    return np.concatenate(
        [
            part.multiplicity
            if isinstance(part, Triangle) and not part.scaled
            else np.ones(part.size)
            for part in parts
        ]
    )
