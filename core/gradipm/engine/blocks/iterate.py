"""A point of the homogeneous self-dual embedding, and its residuals."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from gradipm.engine.blocks.sets.scaling import Scaling
from gradipm.engine.blocks.standard_form import StandardForm
from gradipm.protocols import Array, Scalar


@attrs.frozen(eq=False)
class PrimalDual:
    """The variables of a point, or of a direction."""

    x: Array
    z: Array
    s: Array
    tau: Scalar
    kappa: Scalar

    def moved(self, direction: PrimalDual, length: Scalar) -> PrimalDual:
        return PrimalDual(
            self.x + direction.x * length,
            self.z + direction.z * length,
            self.s + direction.s * length,
            self.tau + direction.tau * length,
            self.kappa + direction.kappa * length,
        )

    @property
    def complementarity(self) -> Scalar:
        return self.s @ self.z + self.tau * self.kappa


@attrs.frozen(eq=False, slots=False)
class Iterate:
    form: StandardForm
    at: PrimalDual
    scalings: Sequence[Scaling]
    """One for each batch."""

    @cached_property
    def weights(self) -> list[Scalar]:
        """Of each batch's barriers in the central path.

        A few curved cones beside many inequalities would be pressed against their boundaries, where
        only short steps follow the curve. So together they weigh at least as much as all the rest.
        """
        narrow = sum(scaling.nu.sum() for scaling in self.scalings if scaling.is_narrow)
        rest = self._linear + sum(own.nu.sum() for own in self.scalings if not own.is_narrow)
        return [max(rest / narrow, 1) if scaling.is_narrow else 1 for scaling in self.scalings]

    @property
    def _linear(self) -> int:
        """The inequalities, and the one for tau."""
        count: int = self.form.inequalities.stop - self.form.inequalities.start + 1
        return count

    @cached_property
    def degree(self) -> Scalar:
        """`nu + 1`."""
        pairs = zip(self.scalings, self.weights, strict=True)
        return self._linear + sum(scaling.nu.sum() * weight for scaling, weight in pairs)

    @cached_property
    def mu(self) -> Scalar:
        """With each linearised set's own products, since its error could cancel all of `s.z`."""
        at = self.at
        if any(own.is_linearised for own in self.scalings):
            linear, pairs = self.form.inequalities, [(own.s, own.z) for own in self.scalings]
            s, z = zip(*pairs, strict=True)
            at = attrs.evolve(
                at, s=self.form.joined(s, at.s[linear]), z=self.form.joined(z, at.z[linear])
            )
        return at.complementarity / self.degree

    @cached_property
    def gradient(self) -> Array:
        linear = -1 / self.at.s[self.form.inequalities]
        return self.form.joined([scaling.g for scaling in self.scalings], linear)

    @cached_property
    def weighted_gradient(self) -> Array:
        curved = [own.g * weight for own, weight in zip(self.scalings, self.weights, strict=True)]
        return self.form.joined(curved, self.gradient[self.form.inequalities])

    @cached_property
    def Px(self) -> Array:
        return self.at.x * 0 if self.form.P is None else self.form.P.times(self.at.x)

    @cached_property
    def dual_residual(self) -> Array:
        form, at = self.form, self.at
        residual: Array = self.Px + form.c * at.tau - form.M.transposed_times(at.z)
        return residual

    @cached_property
    def primal_residual(self) -> Array:
        residual: Array = self.form.M.times(self.at.x) + self.form.q * self.at.tau - self.at.s
        return residual

    @cached_property
    def residuals(self) -> Array:
        """r_dual, r_primal and r_gap, one after the other."""
        form, at = self.form, self.at
        gap = (form.c + self.Px / at.tau) @ at.x + form.q @ at.z + at.kappa
        return np.concatenate([self.dual_residual, self.primal_residual, [gap]])

    @cached_property
    def linearisation_error(self) -> Array | None:
        """What z lacks of the duals of the scalings that are linearised. None if none is."""
        form, z = self.form, self.at.z
        if not any(scaling.is_linearised for scaling in self.scalings):
            return None
        error: Array = form.joined([own.z for own in self.scalings], z[form.inequalities]) - z
        error[form.equalities] *= 0
        return error

    def scaled(self, v: Array) -> Array:
        """`W v`."""
        parts = zip(self.scalings, self.form.split(v), strict=True)
        curved = [scaling.times(own) for scaling, own in parts]
        return self.form.joined(curved, self.linear_scaling * v[self.form.inequalities])

    @cached_property
    def linear_scaling(self) -> Array:
        """The diagonal of W on the inequalities."""
        ratios: Array = self.at.s[self.form.inequalities] / self.at.z[self.form.inequalities]
        return ratios
