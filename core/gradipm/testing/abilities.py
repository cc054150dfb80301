"""Checks of the optional abilities that a barrier claims."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np

from gradipm.abilities import (
    CheapMembership,
    DualCone,
    DualGradient,
    KnownDual,
    Repeated,
    Semidefinite,
    Structured,
    is_batched,
    is_cone,
    is_congruent,
    is_definite,
    offers,
)
from gradipm.copies import Copies
from gradipm.layout import Triangle
from gradipm.testing import kkt_blocks, second_order
from gradipm.testing.findings import Findings, require
from gradipm.testing.survey import Survey, agrees


def examine(survey: Survey, findings: Findings) -> None:
    barrier: Any = survey.barrier
    if is_cone(barrier):
        findings.run("cone", _cone, survey)
    if is_batched(barrier):
        findings.run("batches", _batches, survey)
    if is_congruent(barrier):
        findings.run("congruence", _congruence, survey)
    if offers(barrier, "has_gradient_at"):
        findings.run("membership", _membership, survey, barrier)
    if offers(barrier, "dual_contains"):
        findings.run("dual cone", _dual_cone, survey, barrier)
    if offers(barrier, "dual_form"):
        findings.run("dual form", _dual_form, survey, barrier)
    if offers(barrier, "dual_gradient"):
        findings.run("dual gradient", _dual_gradient, survey, barrier)
    second_order.examine(survey, findings)
    if offers(barrier, "kkt_block"):
        findings.run("KKT block", kkt_blocks.check, survey, barrier)
    if offers(barrier, "of_order"):
        findings.run("semidefinite", _semidefinite, survey, barrier)
    if offers(barrier, "pieces"):
        findings.run("pieces", _pieces, survey, barrier)
    if offers(barrier, "parts"):
        findings.run("parts", _parts, survey, barrier)


def _cone(survey: Survey) -> None:
    for site in survey.sites:
        for scale in survey.backend.array(["0.001", "1000"]):
            require(
                agrees(survey.gradient(site.point * scale), site.gradient / scale, site, survey),
                f"gradient(t s) is not gradient(s) / t for t = {float(scale)}",
                site.point,
                "the set is no cone, or its barrier is not homogeneous; leave out is_cone",
            )


def _congruence(survey: Survey) -> None:
    parts: Any = getattr(survey.barrier, "parts", ())
    advice = "leave out is_congruent"
    is_matrix = len(parts) == 1 and isinstance(parts[0], Triangle)
    require(is_matrix, "parts is not one Triangle", survey.sites[0].point, advice)
    rows, columns, _ = parts[0].entries
    factors = survey.backend.array(2.0 ** (rows % 3 + columns % 3))
    for site in survey.sites:
        require(
            agrees(survey.gradient(site.point * factors), site.gradient / factors, site, survey),
            "the barrier changes by more than a constant from S to D S D",
            site.point,
            advice,
        )


def _semidefinite(survey: Survey, barrier: Semidefinite) -> None:
    parts: Any = getattr(barrier, "parts", ())
    backend, advice = survey.backend, "leave out of_order"
    is_matrix = len(parts) == 1 and isinstance(parts[0], Triangle)
    require(is_matrix, "parts is not one Triangle", None, advice)
    triangle = parts[0]
    for edge in survey.edges:
        for share in (0.99, 1.01):
            there = edge.point + edge.step * share
            is_inside = is_definite(triangle.unpack(there, backend), backend)
            require(is_inside == (share < 1), "the set is not the semidefinite cone", there, advice)
    order = max(triangle.order - 1, 1)
    own, smaller = attrs.evolve(triangle, order=order), barrier.of_order(order)
    is_alike = getattr(smaller, "parts", ()) == (own,)
    require(is_alike, "of_order stores its matrix otherwise", None, "a lost hermitian or scaled")
    for site in survey.sites:
        is_inside = smaller.gradient(site.point[: own.size].copy(), backend) is not None
        require(is_inside, "of_order refuses a block of a matrix", site.point, "another cone")


def _batches(survey: Survey) -> None:
    points = np.array([site.point for site in survey.sites])
    mistake = "a sum, product or transpose over all axes in place of the last"
    for count in {1, 2, len(points)}:
        found = survey.barrier.gradient(points[:count].copy(), survey.backend)
        for index, site in enumerate(survey.sites[:count]):
            is_same = found is not None and agrees(found[index], site.gradient, site, survey)
            require(is_same, "a batch gives another gradient", site.point, mistake)
    for edge in survey.edges:
        point, outside = edge.point, edge.point + 2 * edge.step
        require(
            survey.barrier.gradient(np.array([point, outside, point]), survey.backend) is None,
            "a batch is accepted with a point outside",
            outside,
            "the test must hold for all rows",
        )


def _membership(survey: Survey, barrier: CheapMembership) -> None:
    for edge in survey.edges:
        for there in (edge.point + edge.step * share for share in (0.99, 1.01)):
            is_same = barrier.has_gradient_at(there, survey.backend) == (
                survey.gradient(there) is not None
            )
            require(
                is_same, "has_gradient_at and the gradient disagree", there, "a missing condition"
            )


def _dual_cone(survey: Survey, barrier: DualCone) -> None:
    for site in survey.sites:
        require(
            barrier.dual_contains(-site.gradient, survey.backend),
            "minus the gradient is rejected, though it always is in the dual cone,",
            site.point,
            "the dual is stored like a gradient, with off-diagonal entries doubled",
        )
    for edge in survey.edges:
        close = edge.point + edge.step * 0.999
        dual = -survey.inside(close)
        wrong = dual - close * (2 * (dual @ close) / (close @ close))
        require(
            not barrier.dual_contains(wrong, survey.backend),
            "a z with z.s < 0 is accepted",
            close,
            "the test describes a larger set than the dual cone",
        )


def _dual_form(survey: Survey, barrier: KnownDual) -> None:
    """Minus a gradient of either cone lies in the other, through the matrix."""
    backend, (other, matrix) = survey.backend, barrier.dual_form()
    dense = backend.zeros(matrix.shape)
    np.add.at(dense, (matrix.rows, matrix.columns), matrix.on(backend).values)
    gram = backend.definite_inverse(dense.T @ dense)
    require(gram is not None, "its matrix is singular", None, "a missing entry")
    for site in survey.sites:
        u = gram @ (dense.T @ -site.gradient)
        gradient = other.gradient(u, backend)
        is_inside = gradient is not None and survey.gradient(dense @ (gram @ -gradient)) is not None
        require(
            is_inside, "it describes another cone than the dual", site.point, "M for its inverse"
        )


def _dual_gradient(survey: Survey, barrier: DualGradient) -> None:
    for site in survey.sites:
        found = barrier.dual_gradient(-site.gradient, survey.backend)
        require(
            agrees(found, -site.point, site, survey),
            "at minus the gradient it is not minus the point",
            site.point,
            "a wrong sign, or another barrier than the conjugate",
        )
        require(
            barrier.dual_gradient(site.gradient, survey.backend) is None,
            "a z with z.s < 0 is accepted",
            site.point,
            "a missing condition",
        )


def _pieces(survey: Survey, barrier: Repeated) -> None:
    product = Copies(*barrier.pieces())
    for site in survey.sites:
        is_same = agrees(product.gradient(site.point, survey.backend), site.gradient, site, survey)
        require(is_same, "the pieces give another gradient", site.point, "the sets are coupled")


def _parts(survey: Survey, barrier: Structured) -> None:
    size, dimension = sum(part.size for part in barrier.parts), len(survey.interior)
    require(
        size == dimension, f"they hold {size} of {dimension} coordinates", None, "a wrong order"
    )
