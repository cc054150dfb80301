"""What a point of the embedding says about the model."""

from __future__ import annotations

import numpy as np

from gradipm.engine.blocks.form import Form
from gradipm.engine.blocks.point import Point
from gradipm.engine.blocks.sheets import dot
from gradipm.engine.blocks.tangent import Tangent
from gradipm.engine.claims import Candidate, DualRay, Errors, Multipliers, PrimalRay, Witness
from gradipm.engine.vectors import largest
from gradipm.protocols import Array, Scalar


class Readout:
    def __init__(self, form: Form) -> None:
        model, sets = form.model, form.model.sets
        self.form, self.model = form, model
        self.slacks, self.equalities = form.places[: sets.size], form.places[sets.size :]
        self.hulls = [
            (sheet, span, sets.copy_of_row[sheet.rows[0]])
            for sheet, span in zip(form.sheets, form.spans, strict=True)
            if sheet.is_hull
        ]
        self.linear = [group for group in sets.groups if group.is_inequality]

    def errors(self, point: Point) -> Errors:
        """From the residuals at hand."""
        form, at, model, width = point.form, point.at, self.model, len(point.at.x)
        scales, dual, primal = form.scales, point.residuals[:width], point.residuals[width:-1]
        cost, rows = scales.cost / at.tau, scales.rows * at.tau
        objective = (form.c + point.bending / (2 * at.tau)) @ at.x * cost + model.offset
        terms = (own * cost / at.tau for own in (at.s @ at.w, at.w @ primal, at.x @ dual))
        primal, columns = primal / rows, cost / scales.columns
        return Errors(
            objective,
            model.gap_error(objective, *terms),
            max(
                model.slack_error(primal[self.slacks], (at.s / rows)[self.slacks]),
                model.equality_error(primal[self.equalities], at.x * scales.columns / at.tau),
            ),
            largest(dual * columns * model.dual_weights(model.cost + point.bending * columns)),
        )

    def witness(self, point: Point) -> Witness | None:
        """None if an inequality's barrier refuses its slack."""
        form, backend = self.form, self.form.backend
        gradient = backend.zeros(len(point.at.s))
        for scaling, span in zip(point.scalings, form.spans, strict=True):
            gradient[span] = scaling.frame.g.reshape(-1)
        slack, gradient = self._slack(point), (gradient * self._factors(point))[self.slacks]
        if not form.sheets:
            self.model.sets.budget.spend_gradient()
        for group in self.linear:
            if (found := group.at_each(group.points(slack), backend)) is None:
                return None
            gradient[group.rows] = found.reshape(-1)
        return Witness(slack, gradient)

    def candidate(self, point: Point, error: Scalar) -> Candidate:
        at, scales = point.at, self.form.scales
        dual = self._multipliers(point, scales.cost / at.tau)
        return Candidate(at.x * scales.columns / at.tau, dual.point, dual, error)

    def dual_ray(self, point: Point, tol: Scalar) -> DualRay | None:
        """The claim, if it is worth the verifier's time."""
        form, at = point.form, point.at
        unmet = point.residuals[: len(at.x)] - point.bending - form.c * at.tau
        if at.kappa < at.tau or not largest(unmet) < -tol * (form.q @ at.w):
            return None
        return DualRay(self._multipliers(point, 1))

    def primal_ray(self, point: Point, tol: Scalar) -> PrimalRay | None:
        form, at = point.form, point.at
        unmet = point.residuals[len(at.x) : -1] - form.q * at.tau
        if at.kappa < at.tau or not largest(unmet) < -tol * (form.c @ at.x):
            return None
        return PrimalRay(at.x * form.scales.columns, (at.s / form.scales.rows)[self.slacks])

    def _slack(self, point: Point) -> Array:
        slack: Array = point.at.s / self._factors(point)
        for own, span in zip(point.scalings, self.form.spans, strict=True):
            if isinstance(own, Tangent):
                slack[span][own.p.shape[1] :][: own.p.size] = own.p.reshape(-1)
        return slack[self.slacks]

    def _factors(self, point: Point) -> Array:
        """What the model's slack is multiplied by."""
        factors: Array = self.form.scales.rows * point.at.tau
        for sheet, span, _ in self.hulls:
            factors[span] = np.tile(point.at.s[span][-sheet.shape[1] :], sheet.shape[0])
        return factors

    def _multipliers(self, point: Point, factor: Scalar) -> Multipliers:
        at, mu = point.at, self.form.backend.zeros(len(self.model.sets.first_rows))
        for sheet, span, copies in self.hulls:
            s, w = (own[span].reshape(sheet.shape) for own in (at.s, at.w))
            t = s[-1] / self.form.scales.rows[span][-sheet.shape[1] :]
            mu[copies] = dot(s, w) * factor / (sheet.weights * t)
        w = at.w * self.form.scales.rows * factor
        return Multipliers(w[self.slacks], w[self.equalities], self._slack(point), mu)
