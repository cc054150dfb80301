"""What an iterate of the embedding says about the model."""

from __future__ import annotations

import numpy as np

from gradipm.engine.blocks.iterate import Iterate
from gradipm.engine.blocks.sets.batches import dot
from gradipm.engine.blocks.standard_form import StandardForm
from gradipm.engine.claims import Candidate, DualRay, Errors, Multipliers, PrimalRay, Witness
from gradipm.engine.vectors import largest
from gradipm.protocols import Array, Scalar


class EmbeddingReadout:
    def __init__(self, form: StandardForm) -> None:
        model, sets = form.model, form.model.sets
        self.form, self.model = form, model
        self.slacks, self.equalities = form.places[: sets.size], form.places[sets.size :]
        self.hulls = [
            (batch, span, sets.copy_of_row[batch.rows[0]])
            for batch, span in zip(form.batches, form.spans, strict=True)
            if batch.is_hull
        ]
        self.linear = [group for group in sets.groups if group.is_inequality]

    def errors(self, iterate: Iterate) -> Errors:
        """From the residuals at hand."""
        form, at, model, scales = self.form, iterate.at, self.model, self.form.scales
        dual, primal = iterate.dual_residual, iterate.primal_residual
        cost, rows = scales.cost / at.tau, scales.rows * at.tau
        objective = (form.c + iterate.Px / (2 * at.tau)) @ at.x * cost + model.offset
        terms = (own * cost / at.tau for own in (at.s @ at.z, at.z @ primal, at.x @ dual))
        primal, columns = primal / rows, cost / scales.columns
        return Errors(
            objective,
            model.gap_error(objective, *terms),
            max(
                model.slack_error(primal[self.slacks], (at.s / rows)[self.slacks]),
                model.equality_error(primal[self.equalities], at.x * scales.columns / at.tau),
            ),
            largest(dual * columns * model.dual_weights(model.cost + iterate.Px * columns)),
        )

    def witness(self, iterate: Iterate) -> Witness | None:
        """None if an inequality's barrier refuses its slack."""
        slack = self._slack(iterate)
        gradient = (iterate.gradient * self._slack_factors(iterate))[self.slacks]
        if not self.form.batches:
            self.model.sets.budget.spend_gradient()
        for group in self.linear:
            if (found := group.at_each(group.points(slack), self.form.backend)) is None:
                return None
            gradient[group.rows] = found.reshape(-1)
        return Witness(slack, gradient)

    def candidate(self, iterate: Iterate, error: Scalar) -> Candidate:
        at, scales = iterate.at, self.form.scales
        dual = self._multipliers(iterate, scales.cost / at.tau)
        return Candidate(at.x * scales.columns / at.tau, dual.point, dual, error)

    def dual_ray(self, iterate: Iterate, tol: Scalar) -> DualRay | None:
        """The claim of primal infeasibility, if `M' z` is small beside `-q.z`."""
        form, at = self.form, iterate.at
        residual = iterate.dual_residual - iterate.Px - form.c * at.tau
        if at.kappa < at.tau or not largest(residual) < -tol * (form.q @ at.z):
            return None
        return DualRay(self._multipliers(iterate, 1))

    def primal_ray(self, iterate: Iterate, tol: Scalar) -> PrimalRay | None:
        """The claim of dual infeasibility, if `M x - s` is small beside `-c.x`."""
        form, at = self.form, iterate.at
        residual = iterate.primal_residual - form.q * at.tau
        if at.kappa < at.tau or not largest(residual) < -tol * (form.c @ at.x):
            return None
        return PrimalRay(at.x * form.scales.columns, (at.s / form.scales.rows)[self.slacks])

    def _slack(self, iterate: Iterate) -> Array:
        form, slack = self.form, iterate.at.s / self._slack_factors(iterate)
        parts = zip(iterate.scalings, form.split(slack), strict=True)
        curved = [scaling.evaluated(own) for scaling, own in parts]
        in_sets: Array = form.joined(curved, slack[form.inequalities])[self.slacks]
        return in_sets

    def _slack_factors(self, iterate: Iterate) -> Array:
        """The iterate's s is the model's slack times these."""
        factors: Array = self.form.scales.rows * iterate.at.tau
        for batch, span, _ in self.hulls:
            factors[span] = np.tile(iterate.at.s[span][-batch.shape[1] :], batch.shape[0])
        return factors

    def _multipliers(self, iterate: Iterate, factor: Scalar) -> Multipliers:
        at, mu = iterate.at, self.form.backend.zeros(len(self.model.sets.first_rows))
        for batch, span, copies in self.hulls:
            s, z = (own[span].reshape(batch.shape) for own in (at.s, at.z))
            t = s[-1] / self.form.scales.rows[span][-batch.shape[1] :]
            mu[copies] = dot(s, z) * factor / (batch.weights * t)
        z = at.z * self.form.scales.rows * factor
        return Multipliers(z[self.slacks], z[self.equalities], self._slack(iterate), mu)
