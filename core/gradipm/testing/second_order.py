"""Checks of what a barrier claims to know of its Hessian."""

from __future__ import annotations

from typing import Any

import numpy as np

from gradipm.abilities import (
    AssembledHessian,
    ExactHessian,
    FactoredInverse,
    SparseHessian,
    is_batched,
    offers,
)
from gradipm.engine.vectors import largest
from gradipm.sparse import Triplets
from gradipm.testing.findings import Findings, require
from gradipm.testing.survey import Survey, agrees, difference_error


def examine(survey: Survey, findings: Findings) -> None:
    barrier: Any = survey.barrier
    if offers(barrier, "assembly"):
        findings.run("assembly", _assembly, survey, barrier)
    if offers(barrier, "hessian"):
        findings.run("hessian", _hessian, survey, barrier)
    if offers(barrier, "sparse_hessian"):
        findings.run("sparse hessian", _sparse_hessian, survey, barrier)
    if offers(barrier, "inverse_factor"):
        findings.run("inverse factor", _inverse_factor, survey, barrier)


def _assembly(survey: Survey, barrier: AssembledHessian) -> None:
    for site in survey.sites:
        found = site.hessian * 0
        assembly = barrier.assembly(Triplets.from_dense(site.directions.T), survey.backend)
        assembly.add_to(found, site.point[None], site.gradient[None])
        misfit = largest(np.tril(found - site.hessian)) / largest(site.hessian)
        require(
            misfit <= 1e-2,
            f"it differs from gradient differences by {float(misfit):.1e}",
            site.point,
            "off-diagonal entries of a symmetric matrix count twice",
        )


def _hessian(survey: Survey, barrier: ExactHessian) -> None:
    for site in survey.sites:
        product = barrier.hessian(site.point, site.gradient, survey.backend)
        exact = np.array([product(direction) for direction in site.directions])
        misfit = largest(site.directions @ exact.T - site.hessian) / largest(site.hessian)
        require(
            misfit <= 1e-4 + difference_error(site.noise),
            f"its products differ from gradient differences by {float(misfit):.1e}",
            site.point,
            "a term of the second derivative is missing",
        )
        if is_batched(barrier):
            points, gradients = (np.array([vector] * 2) for vector in (site.point, site.gradient))
            found = barrier.hessian(points, gradients, survey.backend)(site.directions[[0, -1]])
            is_same = agrees(found, exact[[0, -1]], site, survey)
            require(is_same, "a batch gives other products", site.point, "a sum over all axes")


def _sparse_hessian(survey: Survey, barrier: SparseHessian) -> None:
    size = len(survey.interior)
    for site in survey.sites:
        support = np.sort(survey.generator.permutation(size)[: survey.generator.integers(size) + 1])
        v = survey.backend.zeros(size)
        v[support] = survey.random(len(support))
        expected = barrier.hessian(site.point, site.gradient, survey.backend)(v)[support]
        found = barrier.sparse_hessian(site.point, site.gradient, support, survey.backend)(
            v[support]
        )
        require(
            agrees(found, expected, site, survey),
            "it differs from hessian",
            site.point,
            "a wrong index",
        )


def _inverse_factor(survey: Survey, barrier: FactoredInverse) -> None:
    rows, columns, signs = barrier.inverse_pattern()
    for site in survey.sites:
        L = survey.backend.zeros((len(site.point), len(signs)))
        L[rows, columns] = barrier.inverse_factor(site.point, site.gradient, survey.backend)
        pulled = site.products @ L
        misfit = largest((pulled * signs) @ pulled.T - site.hessian) / largest(site.hessian)
        require(
            misfit <= 1e-2,
            f"it differs from the inverse of the Hessian by {float(misfit):.1e}",
            site.point,
            "a factor of the Hessian itself, or a wrong sign",
        )
