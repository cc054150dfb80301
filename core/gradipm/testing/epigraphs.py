"""Checks of a set `t >= f(x)`, whose verdicts need a convex f but no self-concordance."""

from __future__ import annotations

from typing import cast

import numpy as np

from gradipm.abilities import ConvexFunction, is_batched
from gradipm.engine.budget import Budget, CallCounter
from gradipm.engine.data.group import Group
from gradipm.engine.vectors import largest
from gradipm.engine.verify.epigraph_tests import convexity_fault
from gradipm.errors import GradipmError
from gradipm.protocols import Array
from gradipm.testing import properties
from gradipm.testing.findings import Findings, Violation, require
from gradipm.testing.survey import Survey

_POINTS = 24


def examine(survey: Survey, findings: Findings) -> None:
    points = findings.attempt("domain", _points, survey)
    if points is not None and findings.run("purity", properties.purity, survey):
        findings.run("convexity", _convexity, survey, points)
        findings.run("epigraph", _barrier, survey, points)


def _graph(survey: Survey, points: Array) -> tuple[Array, Array, Array]:
    try:
        return cast(ConvexFunction, survey.barrier).graph(points, survey.backend, True)
    except Exception as error:
        raise Violation(f"the function raised {type(error).__name__} ({error}).") from error


def _points(survey: Survey) -> Array:
    """In the function's domain, near and far."""
    home = survey.interior[1:]
    distances = survey.backend.array(np.geomspace(1e-3, 10, _POINTS))[:, None]
    points = home + survey.random(_POINTS, len(home)) * distances * (1 + np.abs(home))
    for _ in range(30):
        if (is_inside := _graph(survey, points)[2]).all():
            break
        points = np.where(is_inside[:, None], points, home + (points - home) / 4)
    require(is_inside.all(), "the function is not finite nearby", home, "a point on an edge")
    found: Array = points
    return found


def _convexity(survey: Survey, points: Array) -> None:
    slacks = np.hstack([points[:, :1], points])
    group = Group(survey.barrier, survey.interior, len(points), 0, "the test")
    pairs, counter = np.array([slacks[::-1], slacks]), CallCounter(Budget(None, None))
    try:
        fault = convexity_fault(group, survey.backend, counter, pairs)
    except GradipmError as error:
        fault = str(error)
    if fault:
        raise Violation(f"{fault}.")


def _barrier(survey: Survey, points: Array) -> None:
    """The gradient is that of `-log(t - f(x))`, for one point or for many."""
    value, slope, _ = _graph(survey, points)
    room = (1 + np.abs(value))[:, None]
    above, below = (np.hstack([value[:, None] + room * sign, points]) for sign in (1, -1))
    expected, margin = np.hstack([-1 / room, slope / room]), survey.backend.epsilon**0.7
    batch = survey.gradient(above) if is_batched(survey.barrier) else expected
    for index, own in enumerate(expected):
        found = survey.gradient(above[index]), None if batch is None else batch[index]
        require(
            all(g is not None and largest(g - own) <= largest(own) * margin for g in found)
            and survey.gradient(below[index]) is None,
            "the gradient is not that of -log(t - f(x))",
            above[index],
            "graph and gradient use different functions, or a batch mixes its points",
        )
