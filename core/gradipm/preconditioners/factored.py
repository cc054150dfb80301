"""What the built-in preconditioners share: `W = L L'`, and keeping its overall scale right.

A step multiplies the curvature by 1 in some directions and by `ratio^-2` in others. Rescaling W
serves the many typical directions at once, where updates would take one each. But W then
understates the directions whose curvature stays put, and those show in no residual until the
iterate is far off along them. So rescaling errs low, and once it has added up, a solve from a
random vector finds them again.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Self, TypeAlias, cast

import attrs
import numpy as np

from gradipm.abilities import Limited, offers
from gradipm.engine.krylov import ConjugateGradients
from gradipm.engine.vectors import norm
from gradipm.protocols import Array, Backend, Factor, Probes, Scalar

HessianTimes: TypeAlias = Callable[[Array], Array | None]

# Curvature is taken to grow like `ratio^-exponent`: by a guess, or as measured, within limits.
_GUESSED_EXPONENT = 0.3
_MEASURED_EXPONENTS = 0, 1.3
# It is measured once steps have multiplied mu by this much. Until then, the guess is close enough.
_MEASURED_RATIO = 0.4
# The measurement's iterations, and the share of the squared residual at which it ends early.
_MEASURING_PROBES, _MEASURING_ACCURACY = 4, 0.01
# The rescaling stays so many times below what was measured.
_MARGIN = 1.5
# With few variables, the updates cost less than the measurement.
_FEW = 90
# The rescaling after which the understated directions are sought, with at most so many probes.
_LARGEST_RESCALING, _SEARCH_PROBES = 100, 100
# That search ends when this share of what one such direction would hold of the residual is left.
_SEARCH_ACCURACY = 0.03
# If it leaves more than this, with a Ritz value below the second, measuring stops for good.
_UNFINISHED, _UNDERSTATED = 0.1, 0.05


@attrs.frozen(eq=False)
class Factored:
    factor: Factor
    backend: Backend
    steps: int = 0
    """Along the path so far."""
    ratio: Scalar = 1
    """That of all the steps whose effect has not been measured yet."""
    sinking: Scalar = 1
    """How much scaling has shrunk W since the last search for understated directions."""
    is_measurable: bool = True
    """False once the curvature has proved too varied for a few probes to tell its scale."""
    is_restarted: bool = False
    """Then the next restart corrects the understated directions, so no search is needed."""
    is_met: Array | None = None
    """The variables that a solve has moved. A model's symmetry can keep the others at rest."""

    @classmethod
    def start(cls, diagonal: Array, backend: Backend) -> Self:
        return cls(backend.factor(1 / backend.sqrt(diagonal)), backend)

    @property
    def limitation(self) -> str | None:
        return cast(Limited, self.factor).limitation if offers(self.factor, "limitation") else None

    def apply(self, residual: Array) -> Array:
        return self.factor.times(self.factor.transposed_times(residual))

    def learn(self, probes: Probes) -> Self:
        transformed = self.factor.transposed_times(
            np.concatenate([probes.products, probes.preimages])
        )
        directions, products = (
            transformed[len(probes.products) :],
            transformed[: len(probes.products)],
        )
        return self.updated(directions, products)._having_met(transformed)

    def updated(self, directions: Array, products: Array) -> Self:
        """Learn from `L^-1 v` and `L' H v` for conjugate v. In those coordinates W is I."""
        raise NotImplementedError

    def restarted(self, factor: Factor) -> Self:
        return type(self)(factor, self.backend, self.steps, is_restarted=True, is_met=self.is_met)

    def after_step(self, ratio: Scalar) -> Self:
        guess = self._divided(ratio**-_GUESSED_EXPONENT)
        return attrs.evolve(guess, steps=self.steps + 1, ratio=self.ratio * ratio)

    def shrunk(self, ratio: Scalar, shrinkage: Scalar) -> Self:
        guessed = ratio**-_GUESSED_EXPONENT
        # Nothing is understated, and nothing is left to measure.
        factor = self.factor.scaled(shrinkage * self.backend.sqrt(guessed))
        sinking = self.sinking / guessed
        return attrs.evolve(self, factor=factor, sinking=sinking, ratio=self.ratio / ratio)

    def rebuilt(self, hessian_times: HessianTimes, size: int) -> Self:
        if self.ratio > _MEASURED_RATIO:
            return self
        is_worthwhile = self._count(size) >= _FEW and self.is_measurable
        current = self._measured(hessian_times, size) if is_worthwhile else self
        if current.sinking > _LARGEST_RESCALING and not self.is_restarted:
            current = current._searched(hessian_times, size)
        return attrs.evolve(current, ratio=1)

    def _having_met(self, rows: Array) -> Self:
        if self.is_met is not None and self.is_met.all():
            return self
        is_met = (rows != 0).any(axis=0)
        return attrs.evolve(self, is_met=is_met if self.is_met is None else is_met | self.is_met)

    def _count(self, size: int) -> int:
        return size if self.is_met is None else int(np.count_nonzero(self.is_met))

    def _measured(self, hessian_times: HessianTimes, size: int) -> Self:
        """The least Ritz value of a short solve is at the low end of the typical eigenvalues."""
        directions = self._explore(
            hessian_times, size, _MEASURING_PROBES, _MEASURING_ACCURACY
        ).directions
        if not len(directions):
            return self
        least, most = (self.ratio ** (_GUESSED_EXPONENT - power) for power in _MEASURED_EXPONENTS)
        return self._divided(min(max(self._least_ritz_value(directions) / _MARGIN, least), most))

    def _searched(self, hessian_times: HessianTimes, size: int) -> Self:
        share = 1 / self._count(size)
        seen = self._explore(hessian_times, size, _SEARCH_PROBES, _SEARCH_ACCURACY * share)
        if not seen.count:
            return self
        is_unfinished = seen.residual @ seen.residual > _UNFINISHED * share
        is_varied = is_unfinished and self._least_ritz_value(seen.directions) < _UNDERSTATED
        learned = self.updated(seen.directions, seen.products)
        return attrs.evolve(learned, sinking=1, is_measurable=self.is_measurable and not is_varied)

    def _least_ritz_value(self, directions: Array) -> Scalar:
        return 1 / self.backend.eigh(directions @ directions.T)[0][-1]

    def _explore(
        self, hessian_times: HessianTimes, size: int, iterations: int, accuracy: float
    ) -> ConjugateGradients:
        """On `L' H L` from a random vector, until that share of the squared residual is left."""
        backend, iterations = self.backend, min(iterations, size)
        random = np.random.default_rng(self.steps).standard_normal(size)
        start = backend.array(random if self.is_met is None else random * self.is_met)
        solve = ConjugateGradients(start / norm(start, backend), backend, iterations)
        while solve.count < iterations and solve.residual @ solve.residual > accuracy:
            direction = solve.conjugated(solve.residual)
            direction = direction / norm(direction, backend)
            if (product := hessian_times(self.factor.times(direction))) is None:
                break
            product = self.factor.transposed_times(product)
            if not (curvature := direction @ product) > 0:
                break
            solve.advance(direction, product, curvature)
        return solve

    def _divided(self, growth: Scalar) -> Self:
        factor = self.factor.scaled(1 / self.backend.sqrt(growth))
        return attrs.evolve(self, factor=factor, sinking=self.sinking * growth)
