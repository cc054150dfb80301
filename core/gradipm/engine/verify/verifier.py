"""Tests one claim against the user's data."""

from __future__ import annotations

import math

import attrs
import numpy as np

from gradipm.engine.claims import (
    NEGLIGIBLE,
    Candidate,
    Claim,
    DualRay,
    Feasible,
    PrimalRay,
    near_tolerance,
)
from gradipm.engine.data.data import Data
from gradipm.engine.data.group import Group
from gradipm.engine.data.layout import Layout
from gradipm.engine.verify.certificates import farkas_certificate, ray_certificate
from gradipm.engine.verify.membership import MembershipTest
from gradipm.engine.verify.optimality import Measured, measure, snapped
from gradipm.protocols import Array, Scalar
from gradipm.report.progress import scientific
from gradipm.result import Farkas, Ray

# A warning names so many rows and costs, and counts the rest.
_NAMED_PLACES = 3


@attrs.frozen(eq=False)
class Finding:
    error: Scalar = math.inf
    """The least tolerance at which the claim holds; infinite if it holds at none that counts."""
    measured: Measured | None = None
    certificate: Farkas | Ray | None = None
    failure: str | None = None
    """The test that failed by most."""
    warning: str | None = None
    """Names the numbers that count as zero, if the claim only holds without them."""


@attrs.frozen(eq=False)
class Verifier:
    data: Data
    layout: Layout
    tol: Scalar

    @property
    def near_tol(self) -> Scalar:
        return near_tolerance(self.tol, self.data.backend)

    def check(self, claim: Claim, neglected: Array | None = None) -> Finding:
        """`neglected` are places in the data that the claim took as zero."""
        finding = self._check(claim, self.data)
        if finding.error <= self.tol or neglected is None:
            return finding
        if not len(places := self._negligible(neglected, claim)):
            return finding
        other = self._check(claim, self.data.without(places))
        is_near_only = other.error <= self.near_tol < finding.error
        if not (other.error <= self.tol or is_near_only):
            return finding
        # The errors that are reported stay those on the user's data.
        found = other.measured and measure(
            self.data, other.measured.candidate, other.measured.floor
        )
        return attrs.evolve(other, measured=found, warning=self._warning(places))

    def _check(self, claim: Claim, data: Data) -> Finding:
        match claim:
            case Candidate():
                return self._check_point(claim, data, primal_only=False)
            case Feasible():
                return self._check_point(claim.candidate, data, primal_only=True)
            case DualRay():
                found: Farkas | Ray | None = farkas_certificate(data, self.layout, claim)
            case PrimalRay():
                found = ray_certificate(data, claim)
        return Finding() if found is None else Finding(0, certificate=found)

    def _check_point(self, claimed: Candidate, data: Data, *, primal_only: bool) -> Finding:
        sets = data.sets
        membership = MembershipTest(sets, claimed.slack, claimed.dual)
        candidate = snapped(
            data, attrs.evolve(claimed, slack=membership.slack, dual=membership.dual)
        )
        found = measure(data, candidate, membership.floors().sum())

        def error() -> Scalar:
            return found.infeasibility if primal_only else found.error

        # Only these tests call the barriers, so they come last.
        if error() <= self.near_tol:
            if group := membership.refused_slack(candidate.slack):
                return Finding(math.inf, found, failure=f"{group.label} refuses the slack")
            distances = None if primal_only else membership.dual_distances(candidate.dual)
            if isinstance(distances, Group):
                return Finding(math.inf, found, failure=f"{distances.label} refuses the dual")
            if distances is not None and not sets.in_cone.all():
                found = measure(data, candidate, membership.floors(distances).sum())
        if error() <= self.tol:
            return Finding(error(), found)
        test = found.worst_test(self.layout, primal_only=primal_only)
        return Finding(error(), found, failure=f"{test} has an error of {scientific(error())}")

    def _negligible(self, places: Array, claim: Claim) -> Array:
        """Those of the places that may count as zero."""
        data = self.data
        places = np.unique(places)
        places = places[np.abs(data.numbers[places]) < NEGLIGIBLE]
        places = places[self.layout.are_floating(places)]
        if isinstance(claim, DualRay | PrimalRay):
            return places
        # A point that a coefficient's neighbours cannot make up for is large, not noisy.
        rows, columns = data.locate(places)
        height, width = data.sets.size + len(data.b), len(data.cost)
        kept = np.setdiff1d(np.flatnonzero(data.numbers), places)
        kept_rows, kept_columns = data.locate(kept)
        is_coefficient = (kept_rows < height) & (kept_columns < width)
        is_coefficient &= ~np.isin(kept_rows, data.bounds.rows)
        has_neighbours = np.isin(rows, kept_rows[kept_columns < width]) & (rows < height)
        has_neighbours &= np.isin(columns, kept_columns[is_coefficient])
        return places[~has_neighbours]

    def _warning(self, places: Array) -> str:
        (rows, columns), layout = self.data.locate(places), self.layout
        is_cost = rows == self.data.sets.size + len(self.data.b)
        rows, costs = np.unique(rows[~is_cost]), columns[is_cost]
        names = [layout.name_row(row) for row in rows[:_NAMED_PLACES]]
        names += [f"the cost of {layout.name_variable(k)}" for k in costs[:_NAMED_PLACES]]
        if more := len(rows) + len(costs) - len(names):
            names.append(f"{more} more")
        return (
            f"numbers in {', '.join(names)} are at rounding level beside the rest of the data, "
            "and the result holds only if they count as zero. If they are meant, rescale them, "
            "or give them as strings or Fractions"
        )
