"""Sparse products on mpf. Zeros are never multiplied."""

from __future__ import annotations

import attrs
import mpmath
import numpy as np

from gradipm import Array, Scalar, Triplets

Line = dict[int, Scalar]


def _lines(count: int, lines: Array, places: Array, values: Array) -> list[Line]:
    grouped: list[Line] = [{} for _ in range(count)]
    for line, place, value in zip(lines.tolist(), places.tolist(), values, strict=True):
        grouped[line][place] = grouped[line].get(place, 0) + value
    return grouped


def _product(lines: list[Line], vector: Array) -> Array:
    entries, zero = vector.tolist(), mpmath.mpf(0)
    sums = [
        mpmath.fdot(line.values(), map(entries.__getitem__, line)) if line else zero
        for line in lines
    ]
    return np.fromiter(sums, dtype=object, count=len(sums))


@attrs.frozen(eq=False)
class MpOperator:
    rows: list[Line]
    columns: list[Line]

    @classmethod
    def of(cls, matrix: Triplets) -> MpOperator:
        return cls(
            _lines(matrix.shape[0], matrix.rows, matrix.columns, matrix.values),
            _lines(matrix.shape[1], matrix.columns, matrix.rows, matrix.values),
        )

    def times(self, vector: Array) -> Array:
        return _product(self.rows, vector)

    def transposed_times(self, vector: Array) -> Array:
        return _product(self.columns, vector)
