"""A large cone's inverse Hessian `L diag(signs) L'`, as the sparse factor that its barrier gives.

The factor's short columns are multiplied out. Each long one gets an auxiliary unknown in the KKT
matrix, and so do the three rank-one terms that the scaling adds.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import cast

import attrs
import numpy as np

from gradipm.abilities import FactoredInverse, offers
from gradipm.engine.blocks.sets.batches import ConeBatch, dot
from gradipm.engine.blocks.sets.cones import ConeScaling, scaling_near_path
from gradipm.engine.blocks.sets.scaling import BlockPattern, RegularisedBlock, Scaling, Trial
from gradipm.engine.data.group import Group
from gradipm.engine.data.sets import Sets
from gradipm.errors import PluginError
from gradipm.protocols import Array, Scalar

# Up to this dimension, probing a dense Hessian costs no more than a barrier's own formula.
_LARGEST_PROBED = 20
# A column of up to so many entries adds few more to the KKT matrix than an unknown of its own does.
_SHORT = 4
# The diagonal of its square grows by so many epsilons, so that rounding leaves the block definite.
_ROUNDINGS = 4 * _SHORT
# The signs of the two squares of the BFGS update, and of the scaling's `rank_one`.
_SCALING_SIGNS = 1, -1, 1


def is_factored(group: Group, sets: Sets) -> bool:
    is_large = len(group.interior) > _LARGEST_PROBED and group.is_cone
    return is_large and not sets.gradient_only and offers(group.barrier, "inverse_factor")


class FactoredCones:
    """The `BatchModel` of one group whose barrier is a `FactoredInverse`."""

    def __init__(self, batch: ConeBatch) -> None:
        self.batch, self.group = batch, batch.groups[0]
        self.barrier = cast(FactoredInverse, self.group.barrier)
        self.rows, self.columns, self.signs = map(np.asarray, self.barrier.inverse_pattern())
        self.signs = self.signs.astype(np.int8)
        lengths = np.bincount(self.columns, minlength=len(self.signs))
        self.long_entries = np.flatnonzero(lengths[self.columns] > _SHORT)
        self.long_columns = np.flatnonzero(lengths > _SHORT)

    @cached_property
    def pairs(self) -> tuple[Array, Array]:
        """Of entries that share a short column, the upper one first."""
        order = np.lexsort((self.rows, self.columns))
        order = order[~np.isin(order, self.long_entries)]
        shifted = [(order[: len(order) - k], order[k:]) for k in range(_SHORT)]
        first, second = map(np.concatenate, zip(*shifted, strict=True))
        same = self.columns[first] == self.columns[second]
        return first[same], second[same]

    def pattern(self) -> BlockPattern:
        (size, count), (first, second), terms = self.batch.shape, self.pairs, len(_SCALING_SIGNS)
        of_columns = size + np.searchsorted(self.long_columns, self.columns[self.long_entries])
        of_scaling = size + len(self.long_columns) + np.repeat(np.arange(terms), size)
        tops = self.rows[first], self.rows[self.long_entries], np.tile(np.arange(size), terms)
        rows, columns = (
            (np.concatenate(places)[:, None] * count + np.arange(count)).reshape(-1)
            for places in (tops, (self.rows[second], of_columns, of_scaling))
        )
        signs = np.repeat([*self.signs[self.long_columns], *_SCALING_SIGNS], count)
        return BlockPattern(rows, columns, signs)

    def start(self, sizes: Array) -> Scaling | None:
        s = self.batch.interior
        found = self.at(s * (sizes / np.abs(s).max(axis=0)))
        return None if found is None else ConeScaling(found, -found.g)

    def resume(self, s: Array, z: Array, probe_directions: Array | None) -> Scaling | None:
        return scaling_near_path(self.at(s), z)

    def at(self, s: Array) -> SparseInverse | None:
        if (g := self.batch.gradient(s)) is None:
            return None
        backend, group = self.batch.backend, self.group
        self.batch.counter.budget.spend_product()
        calls: Iterable[tuple[Array, Array]] = (
            [(s.T, g.T)] if group.is_one_call else zip(s.T, g.T, strict=True)
        )
        try:
            values = np.array([self.barrier.inverse_factor(*at, backend) for at in calls])
        except Exception as error:
            raise group.fault(error, "inverse_factor") from error
        if values.size != len(self.rows) * group.count:
            raise PluginError(f"{group.label} returned an inverse_factor of the wrong shape")
        return SparseInverse(self, s, g, -dot(s, g), values.reshape(group.count, -1).T)


@attrs.frozen(eq=False)
class SparseInverse:
    cones: FactoredCones
    s: Array
    g: Array
    nu: Array
    values: Array
    """Of L, by entry and cone."""
    probe_directions = None

    @property
    def batch(self) -> ConeBatch:
        return self.cones.batch

    def times(self, v: Array) -> Array:
        L = self.cones
        inner = _sums(L.columns, self.values * v[L.rows], len(L.signs)) * L.signs[:, None]
        return _sums(L.rows, self.values * inner[L.columns], len(v))

    def moved(self, trial: Trial) -> Scaling | None:
        return scaling_near_path(self.cones.at(trial.s), trial.z)

    def regularised(self, scaling: ConeScaling, regularisation: Scalar) -> RegularisedBlock:
        L, s, product, backend = self.cones, self.s, scaling.product, scaling.backend
        (first, second), stretch = L.pairs, scaling.stretch
        values = self.values * backend.sqrt(stretch / scaling.mu)
        short = values[first] * values[second] * -L.signs[L.columns[first], None]
        short[first == second] *= 1 + backend.epsilon * _ROUNDINGS
        # The BFGS update adds `s b' + b s'`, which is split into two squares of equal local length.
        share = scaling.squared_offset / self.nu + backend.epsilon
        b = (s * ((stretch * (share - 1) + 1) / 2) - scaling.offset_image * stretch) / product
        split = backend.sqrt(backend.sqrt(share) * stretch / (2 * product))
        squares = s * split + b / (2 * split), s * split - b / (2 * split)
        parts = [short, values[L.long_entries], *squares, scaling.rank_one]
        return RegularisedBlock(np.concatenate(parts).reshape(-1), scaling.times)


def _sums(places: Array, terms: Array, size: int) -> Array:
    count = terms.shape[1]
    sums = np.zeros(size * count, dtype=terms.dtype)
    np.add.at(sums, (places[:, None] * count + np.arange(count)).reshape(-1), terms.reshape(-1))
    return sums.reshape(size, count)
