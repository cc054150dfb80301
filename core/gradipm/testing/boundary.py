"""Searches the boundary for a part at which the gradient does not blow up.

The gradient says nothing of a condition whose term it lacks, so that part must be run into. Random
rays seldom meet a small face, but the path of a random objective ends where many faces meet.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from gradipm.engine.vectors import largest
from gradipm.protocols import Array
from gradipm.testing.findings import require
from gradipm.testing.rays import SurveyedRay, edge, shoot
from gradipm.testing.sites import Axes, axis, condition, farthest, measure, principal_axes
from gradipm.testing.survey import NOISIEST, OUTSIDE, Site, Survey

_SUSPECTS = 3
_RAYS = 200
_PATH_DIRECTIONS = 100
_MOVES = 10
# The paths together take about this many gradient calls, at most.
_CALLS = 60_000


def exists(survey: Survey, axes: Axes) -> None:
    point = axes.point
    require(
        axes.bounded or survey.span(point, survey.random(len(point)), farthest(survey, point)),
        "the gradient is never None, however far one goes from the point",
        point,
        f"{OUTSIDE}; automatic differentiation leaves that test out",
    )


def search(survey: Survey, axes: Axes) -> None:
    """Add to the survey's edges some at which the slope rises too slowly."""
    rays = chain(_along_axes(survey, axes), _at_random(survey), _along_paths(survey, axes))
    suspects = (
        edge(survey, ray.point, ray.direction, noise) for ray, noise in rays if not ray.is_steep
    )
    survey.edges += islice(filter(None, suspects), _SUSPECTS)


def blow_up(survey: Survey) -> None:
    """Towards the boundary, a barrier's slope grows like 1 / distance."""
    for end in survey.edges:
        if (closest := max(1e-6, 100 * end.noise)) > 1e-4:
            continue
        far, near = (_rise(survey, end.point, end.step, left) for left in (1e-2, closest))
        require(
            near > 0 and near >= min(far, 1) / 10,
            f"slope times distance falls from {far:.1e} to {near:.1e} on the way to the boundary",
            end.point + end.step,
            "the function stays finite there; each condition of the set needs a logarithm, "
            "and the gradient lacks the term of one",
        )


def _rise(survey: Survey, point: Array, step: Array, left: float) -> float:
    """The distance left, times what the slope gained since it was ten times as much."""
    later, sooner = (survey.inside(point + step * (1 - share)) for share in (left, 10 * left))
    return float((later - sooner) @ step) * left


def _along_axes(survey: Survey, axes: Axes) -> Iterator[tuple[SurveyedRay, float]]:
    """A bound on one coordinate is the easiest term to forget, and may cut off very little."""
    for index in axes.bounded:
        direction = axis(survey, len(axes.point), index) * axes.units
        for step in (direction, -direction):
            yield shoot(survey, axes.point, step, halvings=7), survey.sites[0].noise


def _at_random(survey: Survey) -> Iterator[tuple[SurveyedRay, float]]:
    home = survey.sites[0]
    directions = _whitened(survey, home.hessian) @ home.directions
    for _ in range(_RAYS // 20 if survey.is_slow else _RAYS):
        weights = survey.random(len(directions))
        yield (
            shoot(survey, home.point, weights @ directions / largest(weights), halvings=3),
            home.noise,
        )


def _along_paths(survey: Survey, axes: Axes) -> Iterator[tuple[SurveyedRay, float]]:
    home = survey.sites[0]
    if len(axes.point) > len(home.directions) and not survey.is_slow:
        home = measure(survey, axes.point, axes.basis(survey, _PATH_DIRECTIONS))
    # A set has at most nu conditions, and the more it has, the less each one shows.
    count = min(2 * survey.barrier.nu, _CALLS / _MOVES / (len(home.directions) + 10))
    for _ in range(math.ceil(count / 20 if survey.is_slow else count)):
        yield from _path(survey, home)


def _path(survey: Survey, home: Site) -> Iterator[tuple[SurveyedRay, float]]:
    """Long Newton steps for a random objective, under a lid that makes any set bounded."""
    backend, point, noise = survey.backend, home.point, home.noise
    change = _whitened(survey, home.hessian)
    directions, cost = change @ home.directions, survey.random(len(change)) @ change @ home.products
    height = backend.number(survey.barrier.nu * 10 ** survey.generator.uniform(0, 2))
    for _ in range(_MOVES):
        gradient, step = survey.inside(point), backend.number(max(noise**0.5, 1e-6))
        probes = [survey.gradient(point + direction * step) for direction in directions]
        if blocked := [d for d, probe in zip(directions, probes, strict=True) if probe is None]:
            yield shoot(survey, point, blocked[0], halvings=4), noise
            return
        products = (np.array(probes) - gradient) / step
        lid = -home.gradient / (height + home.gradient @ (point - home.point))
        slopes = directions @ lid
        change = _whitened(survey, directions @ products.T + np.outer(slopes, slopes))
        directions, products = change @ directions, change @ products
        noise = home.noise * max(condition(point, directions, products) / home.condition, 1)
        pull, push = directions @ cost, directions @ (gradient + lid)
        if noise > NOISIEST or not pull.any():
            return
        # The objective outweighs the barrier, which only keeps the path off the faces.
        move = -push - pull * (3 * (1 + (push @ push) ** 0.5) / (pull @ pull) ** 0.5)
        direction = move @ directions / largest(move)
        ray = shoot(survey, point, direction, halvings=4)
        yield ray, noise
        point = point + direction * (0.9 / max(1 / ray.inside, lid @ direction))


def _whitened(survey: Survey, hessian: Array) -> Array:
    """The change of basis that makes the Hessian the identity, but stretches nothing by much."""
    values, vectors = principal_axes(hessian)
    return survey.backend.array(vectors / np.sqrt(np.maximum(values, 0.01))[:, None])
