"""One step along the path: factor, predict, correct, and search along the line."""

from __future__ import annotations

import math

import attrs

from gradipm.engine.blocks.iterate import Iterate, PrimalDual
from gradipm.engine.blocks.kkt import KktMatrix, Regularisation
from gradipm.engine.blocks.line_search import LineModel, backtrack
from gradipm.engine.blocks.newton import NewtonSystem, Target
from gradipm.engine.vectors import is_wide
from gradipm.protocols import Scalar

# The share of the way to the boundary that a step takes: with only inequalities, whose ratio test
# is exact, and with curved cones.
_LINEAR_FRACTION, _CURVED_FRACTION = 0.995, 0.95
# With many digits, a linear program's step comes within this power of epsilon of the boundary.
_WIDE_GAP = 0.25
# The least centring parameter of a step's second try, which sets that are no cones often need.
_CAUTIOUS_SIGMA = 0.5
# Backtracking gives way to the next try below this share of the model's length, or the second.
_SHORTEST_SHARE, _SHORTEST = 0.3, 0.05
# A shorter centring step than this ends the run.
_SHORTEST_CENTRING = 0.01
# The same two, where a linearised function leaves the model's length no guide.
_SHORTEST_LINEARISED, _SHORTEST_LINEARISED_LAST = 0.1, 1e-8
# Gondzio's corrections: how many, the length that needs none, and the least gain that keeps one.
_CORRECTIONS, _LONG_ENOUGH, _LEAST_GAIN = 2, 0.7, 1.02
# A correction aims at the length so far, times the first of these, plus the second.
_AIM_FACTOR, _AIM_INCREMENT = 1.5, 0.2
# If no regularisation is good enough, the best one stays until its error has grown by this factor.
_TOLERATED_GROWTH = 3


class PrimalDualSteps:
    """Remembers the regularisation that served last."""

    def __init__(self, kkt: KktMatrix) -> None:
        self.kkt, self.regularisation = kkt, Regularisation.first(kkt.form.backend)

    def step(self, iterate: Iterate, *, only_centres: bool = False) -> Iterate | None:
        """The next iterate, or None if there is no way on."""
        for batch in iterate.form.batches:
            batch.counter.catch_up()
        if (predicted := self._predict(iterate)) is None:
            return None
        newton, affine = predicted
        predictor = LineModel(iterate, affine, -iterate.at.z)
        affine_length, second_order = predictor.length_to_boundary(), predictor.second_order()
        fraction = _step_fraction(iterate, affine_length)
        sigma, is_linearised = (1 - affine_length) ** 3, iterate.linearisation_error is not None
        if is_linearised:
            # mu falls no further than to the linearisation error, the part of it that s.z lacks.
            error = abs(1 - iterate.at.complementarity / (iterate.degree * iterate.mu))
            sigma = max(sigma, min(error, 1))
        # Mehrotra's step. Should that be short, trust the predictor less and centre more.
        choices = (sigma, 1), (max(sigma, _CAUTIOUS_SIGMA), affine_length**2)
        for centring, weight in () if only_centres else choices:
            direction, length = _corrected(newton, centring, second_order * weight, fraction)
            shortest = max(length * _SHORTEST_SHARE, _SHORTEST)
            shortest = _SHORTEST_LINEARISED if is_linearised else shortest
            if moved := backtrack(iterate, direction, length, shortest, fraction):
                return moved
        # A central point may be what a linearised function stops short, and centring is no way on.
        centring = max(sigma, _CAUTIOUS_SIGMA) if is_linearised and not only_centres else 1
        direction, length = _corrected(newton, centring, _no_target(iterate), fraction)
        shortest = _SHORTEST_LINEARISED_LAST if is_linearised else _SHORTEST_CENTRING
        return backtrack(iterate, direction, length, shortest, fraction)

    def _predict(self, iterate: Iterate) -> tuple[NewtonSystem, PrimalDual] | None:
        """The affine-scaling direction, under the first regularisation that serves, or the best."""
        target, errors = _with_linearisation(iterate, _no_target(iterate)), {}

        def attempt(tried: Regularisation) -> tuple[NewtonSystem, PrimalDual] | None:
            iterate.form.model.sets.budget.spend_factorisation()
            errors[tried] = math.inf
            blocks = [scaling.regularised(tried.dual) for scaling in iterate.scalings]
            entries = [block.entries for block in blocks]
            if (inverse := self.kkt.factor(iterate.linear_scaling, entries, tried)) is None:
                return None
            newton = NewtonSystem(iterate, inverse, blocks)
            direction, error = newton.direction(0, target)
            if not error.total < tried.tolerance:
                errors[tried] = min(math.inf, error.total)
                return None
            self.regularisation = tried.balanced(error, iterate.form.backend)
            return newton, direction

        for tried in (self.regularisation, *self.regularisation.alternatives()):
            if found := attempt(tried):
                return found
        best = min(errors, key=errors.__getitem__)
        return attempt(attrs.evolve(best, tolerance=min(_TOLERATED_GROWTH * errors[best], 1)))


def _step_fraction(iterate: Iterate, affine_length: Scalar) -> Scalar:
    backend = iterate.form.backend
    if iterate.scalings:
        return _CURVED_FRACTION
    if is_wide(backend):
        # With digits to spare, steps lengthen as the path straightens.
        return max(_LINEAR_FRACTION, affine_length * (1 - backend.epsilon**_WIDE_GAP))
    return _LINEAR_FRACTION


def _corrected(
    newton: NewtonSystem, sigma: Scalar, second_order: Target, fraction: Scalar
) -> tuple[PrimalDual, Scalar]:
    """Mehrotra's corrector with Gondzio's further ones, and about how far it leads."""
    iterate, at, mu = newton.iterate, newton.iterate.at, newton.iterate.mu
    target = Target(
        iterate.weighted_gradient * (-sigma * mu) - second_order.z,
        sigma * mu / at.tau - second_order.kappa,
    )
    target, best, longest = _with_linearisation(iterate, target), at, 0.0
    for _ in range(1 + _CORRECTIONS):
        direction, _ = newton.direction(sigma, target)
        line = LineModel(iterate, direction, target.z - at.z)
        length = line.length_near_path(fraction)
        if not length > longest * _LEAST_GAIN:
            break
        best, longest = direction, length
        if length > _LONG_ENOUGH:
            break
        aim = min(_AIM_FACTOR * length + _AIM_INCREMENT, 1)
        target = target + line.correction(aim, mu * (1 - aim * (1 - sigma)))
    return best, longest


def _no_target(iterate: Iterate) -> Target:
    return Target(iterate.form.backend.zeros(len(iterate.at.z)), 0)


def _with_linearisation(iterate: Iterate, target: Target) -> Target:
    """Every direction also aims to remove the linearisation error."""
    error = iterate.linearisation_error
    return target if error is None else target + Target(error, 0)
