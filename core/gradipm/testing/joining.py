"""Checks that a joined barrier treats each row as that row's member does."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from gradipm.abilities import offers, parts_of
from gradipm.engine.data.joining import family, joined
from gradipm.protocols import Array
from gradipm.testing.findings import require
from gradipm.testing.survey import Site, Survey, agrees

_MIXED_UP = "a row is given the parameters of another member"
# Of the way to the boundary: inside it and outside, both near enough to tell members apart.
_SHARES = 0.99, 1.01


def check(surveys: Sequence[Survey]) -> None:
    """Each survey is of one member. A member may recur, and they may come in any order."""
    is_family = len({family(survey.barrier) for survey in surveys}) == 1
    require(is_family, "the relatives differ in class, join_key, nu or is_cone", None, "a stranger")
    for rows in ([*surveys, surveys[0]], [*surveys[::-1], surveys[-1]]):
        whole = joined([survey.barrier for survey in rows], "it")
        _description(whole, rows)
        for index in range(min(len(survey.sites) for survey in rows)):
            _values(whole, rows, [survey.sites[index] for survey in rows])
        for row in range(len(rows)):
            _boundary(whole, rows, row)


def _description(whole: Any, rows: Sequence[Survey]) -> None:
    point = rows[0].backend.array(whole.interior_point(rows[0].backend))
    for survey in rows:
        is_inside = point.shape == survey.interior.shape and survey.gradient(point) is not None
        mistake = "it is not one vector, or members without a common point have one join_key"
        require(is_inside, "the joined interior point is not inside each member", point, mistake)
        is_same = parts_of(whole) == parts_of(survey.barrier)
        require(is_same, "the joined barrier has other parts", None, "they were left out")


def _values(whole: Any, rows: Sequence[Survey], sites: Sequence[Site]) -> None:
    backend = rows[0].backend
    s, g = np.array([site.point for site in sites]), np.array([site.gradient for site in sites])
    found = whole.gradient(s.copy(), backend)
    require(found is not None, "the joined barrier refuses points inside", s[0], _MIXED_UP)
    _compare("gradient", found, g, rows, sites)
    if _is_shared(whole, rows, "hessian"):
        v = np.array([site.directions[0] for site in sites])
        own = _each(rows, "hessian", s, g)
        products = [times(direction) for times, direction in zip(own, v, strict=True)]
        _compare("hessian", whole.hessian(s, g, backend)(v), products, rows, sites)
    if _is_shared(whole, rows, "inverse_factor"):
        factors = _each(rows, "inverse_factor", s, g)
        _compare("inverse_factor", whole.inverse_factor(s, g, backend), factors, rows, sites)


def _boundary(whole: Any, rows: Sequence[Survey], row: int) -> None:
    """One row goes to the edges of all the members, while the others stay inside."""
    backend, own = rows[0].backend, rows[row]
    member: Any = own.barrier
    s = np.array([survey.sites[0].point for survey in rows])
    z = np.array([-survey.sites[0].gradient for survey in rows])
    for survey in {id(survey): survey for survey in rows}.values():
        for edge in survey.edges:
            for share in _SHARES:
                s[row] = edge.point + edge.step * share
                is_inside = own.gradient(s[row]) is not None
                answers = {whole.gradient(s.copy(), backend) is not None}
                if offers(whole, "has_gradient_at"):
                    answers.add(bool(whole.has_gradient_at(s.copy(), backend)))
                require(answers == {is_inside}, "joined, it has another set", s[row], _MIXED_UP)
            if _is_shared(whole, rows, "dual_contains"):
                z[row] = -survey.inside(edge.point + edge.step * _SHARES[0])
                is_same = whole.dual_contains(z, backend) == member.dual_contains(z[row], backend)
                require(is_same, "joined, it has another dual cone", z[row], _MIXED_UP)


def _is_shared(whole: object, rows: Sequence[Survey], method: str) -> bool:
    return offers(whole, method) and all(offers(survey.barrier, method) for survey in rows)


def _each(rows: Sequence[Survey], method: str, s: Array, g: Array) -> list[Any]:
    return [
        getattr(survey.barrier, method)(point, gradient, survey.backend)
        for survey, point, gradient in zip(rows, s, g, strict=True)
    ]


def _compare(
    what: str, found: Array, expected: Any, rows: Sequence[Survey], sites: Sequence[Site]
) -> None:
    for own, wanted, survey, site in zip(found, expected, rows, sites, strict=True):
        is_same = agrees(own, wanted, site, survey)
        require(is_same, f"joined, it has another {what}", site.point, _MIXED_UP)
