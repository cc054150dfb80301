"""Cones whose barriers give their blocks in closed form, so that nothing is probed."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar, cast

import attrs
import numpy as np

from gradipm.abilities import ExactBlock, NesterovTodd, offers
from gradipm.engine.blocks.sets.batches import ConeBatch, dot
from gradipm.engine.blocks.sets.cones import DenseInverse, scaling_near_path
from gradipm.engine.blocks.sets.dense_blocks import SMALL, dense_block, dense_pattern, square_times
from gradipm.engine.blocks.sets.scaling import BlockPattern, RegularisedBlock, Scaling, Trial
from gradipm.engine.data.group import Group
from gradipm.engine.data.sets import Sets
from gradipm.errors import PluginError
from gradipm.protocols import Array, Scalar

Value = TypeVar("Value")


def has_exact_block(group: Group, sets: Sets) -> bool:
    return group.is_cone and not sets.gradient_only and offers(group.barrier, "kkt_block")


@attrs.frozen(eq=False)
class ExactCones:
    """The `BatchModel` of one group whose barrier is an `ExactBlock`."""

    batch: ConeBatch

    def pattern(self) -> BlockPattern:
        return dense_pattern(self.batch)

    def start(self, sizes: Array) -> Scaling | None:
        s = self.batch.interior
        s = s * (sizes / np.abs(s).max(axis=0))
        return None if (g := self.batch.gradient(s)) is None else self._scaling(s, -g, g, 0)

    def resume(self, s: Array, z: Array, probe_directions: Array | None) -> Scaling | None:
        return self.at(s, z, 0)

    def at(self, s: Array, z: Array, least_product: Scalar) -> Scaling | None:
        """None outside the neighbourhood."""
        return (
            None if (g := self.batch.gradient(s)) is None else self._scaling(s, z, g, least_product)
        )

    def _scaling(self, s: Array, z: Array, g: Array, least_product: Scalar) -> Scaling | None:
        batch, group = self.batch, self.batch.groups[0]
        batch.counter.budget.spend_product()
        barrier = cast(ExactBlock, group.barrier)
        block: Any = self.asked(lambda: barrier.kkt_block(s.T.copy(), z.T.copy(), batch.backend))
        if block is None:
            return None
        nu = -dot(s, g)
        if hasattr(block, "products"):
            is_near = self.asked(lambda: block.products.min()) > least_product
            return SymmetricScaling(self, block, s, z, g, nu) if is_near else None
        root = self.by_cone(block)
        in_plane = root + s[:, None] * (np.einsum("ijc,ic->jc", root, g) / nu)
        return scaling_near_path(ExactInverse(batch, s, g, nu, in_plane, self), z)

    def by_cone(self, root: Array) -> Array:
        """A barrier's root, by row, column and cone."""
        size, count = self.batch.shape
        if np.shape(root) != (count, size, size):
            label = self.batch.groups[0].label
            raise PluginError(f"{label} returned a kkt_block of the wrong shape")
        root = root.transpose(1, 2, 0)
        return np.ascontiguousarray(root) if size <= SMALL else root

    def asked(self, question: Callable[[], Value]) -> Value:
        try:
            return question()
        except Exception as error:
            raise self.batch.groups[0].fault(error, "kkt_block") from error


@attrs.frozen(eq=False)
class ExactInverse(DenseInverse):
    cones: ExactCones
    probe_directions = None

    def moved(self, trial: Trial) -> Scaling | None:
        return self.cones.at(trial.s, trial.z, trial.least_product)


@attrs.frozen(eq=False, slots=False)
class SymmetricScaling:
    """Nesterov and Todd's. The dual cone is known, so the neighbourhood is as wide as an LP's."""

    cones: ExactCones
    block: NesterovTodd
    s: Array
    z: Array
    g: Array
    nu: Array
    is_linearised = is_narrow = False
    probe_directions = None

    @cached_property
    def root(self) -> Array:
        """Only on demand, since another batch may refuse the trial point."""
        return self.cones.by_cone(self.cones.asked(lambda: self.block.root))

    def times(self, v: Array) -> Array:
        return square_times(self.root, v)

    def regularised(self, regularisation: Scalar) -> RegularisedBlock:
        return dense_block(self.root, self, regularisation, self.cones.batch.backend)

    def line(self, ds: Array, dz: Array, right_side: Array) -> SymmetricLine:
        return SymmetricLine(self, ds, dz)

    def moved(self, trial: Trial) -> Scaling | None:
        return self.cones.at(trial.s, trial.z, trial.least_product)

    def evaluated(self, slack: Array) -> Array:
        return slack


@attrs.frozen(eq=False)
class SymmetricLine:
    scaling: SymmetricScaling
    ds: Array
    dz: Array

    @property
    def second_order(self) -> Array:
        at = self.scaling
        return at.cones.asked(lambda: at.block.second_order(self.ds.T, self.dz.T).T)

    @property
    def rates(self) -> Array:
        at = self.scaling
        return at.cones.asked(lambda: at.block.rates(self.ds.T, self.dz.T))

    def shortened(self, length: Scalar, *, stays_central: bool) -> Scalar:
        return length

    def correction(self, length: Scalar, mu: Scalar) -> Array:
        return self.ds * 0
