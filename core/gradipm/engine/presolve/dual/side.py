"""The step that takes the dual of a Model.

    minimise  h.z - b.y   with   G' z + A' y = cost,   z = M u   and   u in the dual barriers' cones

Where a variable is a coordinate of a cone, as the entries of a matrix variable are, its equation is
solved for that coordinate of u. What remains is a matrix inequality in y.
"""

from __future__ import annotations

from functools import cached_property

import attrs
import numpy as np

from gradipm.engine.claims import (
    Candidate,
    Claim,
    DualRay,
    Feasible,
    Iteration,
    Multipliers,
    PrimalRay,
    Witness,
)
from gradipm.engine.data.data import Data
from gradipm.engine.data.matrix import Matrix
from gradipm.engine.presolve.dual.cones import DualCones, dual_cones, dual_size, have_duals
from gradipm.engine.presolve.dual.products import product, with_rows
from gradipm.engine.presolve.dual.repeats import distinct_equalities, first_copies
from gradipm.engine.presolve.dual.substitution import DualEquations, Substitution, substituted
from gradipm.engine.presolve.equilibration import Equilibrations
from gradipm.engine.presolve.model import Model
from gradipm.engine.presolve.steps import PresolveStep
from gradipm.engine.vectors import ROUNDINGS
from gradipm.protocols import Array, Backend, Operator
from gradipm.sparse import Triplets

# A proof that the dual is infeasible is a ray of the primal, and the other way round.
_PHASES = {"feasibility": "ray", "ray": "feasibility"}


@attrs.frozen(eq=False, slots=False)
class DualSide(PresolveStep):
    primal: Model
    cones: DualCones
    equalities: Array
    """Those of the primal that have a multiplier here."""

    description = "on the dual"

    @classmethod
    def of(cls, primal: Model) -> DualSide | None:
        """None if there is no such dual, or if it cannot have fewer unknowns."""
        sets, width = primal.sets, len(primal.cost)
        least = sum(len(group.interior) for group in sets.groups)
        if not primal.P.is_zero or primal.G.inserts or not 0 < least < 2 * width:
            return None
        if not have_duals(sets):
            return None
        firsts, equalities = first_copies(primal), distinct_equalities(primal)
        if dual_size(sets, firsts) + len(equalities) - width >= width - len(equalities):
            return None
        return cls(primal, dual_cones(sets, firsts), equalities)

    @property
    def unknowns(self) -> int:
        return max(len(self.data.cost) - len(self.data.b), 0)

    def on(self, backend: Backend) -> DualSide:
        """With another backend of the same numbers, which differs in the factor that it keeps."""
        side, sets = attrs.evolve(self), attrs.evolve(self.data.sets, backend=backend)
        vars(side).update(vars(self), data=attrs.evolve(self.data, sets=sets))
        return side

    @cached_property
    def data(self) -> Model:  # type: ignore[override]
        backend, size = self.primal.backend, self.cones.sets.size
        T, E = self._substitution.T, self._substitution.E
        G, shift = _without_last_column(T.select(T.rows < size), size, backend)
        A, b = _without_last_column(E.transposed(), E.shape[1], backend)
        cost, width = self._T.transposed_times(self._costs), G.shape[1]
        dual = Data(
            cost=cost[:-1],
            offset=-cost[-1] - self.primal.offset,
            P=Matrix(Triplets.empty(width, width).on(backend), backend),
            G=Matrix(G, backend),
            h=-shift,
            A=Matrix(A, backend),
            b=b,
            sets=self.cones.sets,
        )
        scales = Equilibrations(dual)
        return scales.at(scales.first).data

    def restore(self, claim: Claim) -> Claim | None:
        match claim:
            case Candidate(x=w, slack=u, dual=found):
                x, slack = self._x(found, 1), self._to_slack.times(found.z)
                return Candidate(x, slack, self._multipliers(u, w, 1), claim.scaled_error)
            case DualRay(dual=found):
                return PrimalRay(self._x(found, 0), self._to_slack.times(found.z))
            case PrimalRay():
                return DualRay(self._multipliers(claim.receding, claim.direction, 0))
            case Feasible():
                return None

    def restore_iteration(self, iteration: Iteration) -> Iteration:
        old, phase, witness = iteration.errors, iteration.phase, iteration.witness
        return attrs.evolve(
            iteration,
            phase=_PHASES.get(phase, phase),
            errors=attrs.evolve(old, objective=-old.objective, primal=old.dual, dual=old.primal),
            witness=None if witness is None else self._witness(witness),
        )

    def _witness(self, found: Witness) -> Witness | None:
        """The audit is of the user's barriers, which most often are the dual's too."""
        sets, sources = self.primal.sets, self.cones.sources
        if self.cones.has_same_barriers:
            return Witness(found.slack[sources], found.gradient[sources])
        gradient = sets.gradient(slack := self._to_slack.times(-found.gradient))
        return None if gradient is None else Witness(slack, gradient)

    def _x(self, found: Multipliers, weight: int) -> Array:
        """A point for the weight 1, and a direction for 0."""
        target = self._costs * -weight
        target[: len(found.z)] += found.z
        return self._substitution.multipliers(target, -found.y)

    def _multipliers(self, u: Array, w: Array, weight: int) -> Multipliers:
        backend = self.primal.backend
        y, v = backend.zeros(len(self.primal.b)), np.append(w, backend.array([-weight]))
        y[self.equalities] = self._T.times(v)[self.cones.sets.size : -1]
        # These cones test z themselves, so any point will do.
        return Multipliers(self._to_dual.times(u), y, self.primal.sets.interior)

    @cached_property
    def _substitution(self) -> Substitution:
        """Of the equations in (u, y, -1)."""
        primal, cones, backend = self.primal, self.cones, self.primal.backend
        rows = (
            product(cones.to_dual.transposed(), primal.G.entries, ROUNDINGS * backend.epsilon),
            with_rows(primal.A.entries, self.equalities),
            Triplets.from_dense(primal.cost[None]),
        )
        scales = backend.zeros(cones.sets.size)
        scales[cones.sources] = primal.slack_scales
        cost_scale = backend.array([primal.cost_scale or 1])
        copies = cones.sets.copy_of_row
        equations = DualEquations(
            Triplets.stack(rows, len(primal.cost)),
            np.concatenate([scales, primal.equality_scales[self.equalities], cost_scale]),
            primal.column_scales,
            np.append(np.bincount(copies)[copies], np.zeros(len(self.equalities) + 1, dtype=int)),
        )
        return substituted(equations, cones.sets)

    @cached_property
    def _costs(self) -> Array:
        primal = self.primal
        in_cones = self._to_dual.transposed_times(primal.h)
        return np.concatenate([in_cones, -primal.b[self.equalities], primal.backend.zeros(1)])

    @cached_property
    def _T(self) -> Operator:
        return self.primal.backend.operator(self._substitution.T)

    @cached_property
    def _to_dual(self) -> Operator:
        return self.primal.backend.operator(self.cones.to_dual)

    @cached_property
    def _to_slack(self) -> Operator:
        return self.primal.backend.operator(self.cones.to_slack)


def _without_last_column(matrix: Triplets, height: int, backend: Backend) -> tuple[Triplets, Array]:
    """The rest of a matrix with so many rows, and that column."""
    width, last = matrix.shape[1] - 1, backend.zeros(height)
    is_last = matrix.columns == width
    last[matrix.rows[is_last]] = matrix.values[is_last]
    return attrs.evolve(matrix.select(~is_last), shape=(height, width)), last
