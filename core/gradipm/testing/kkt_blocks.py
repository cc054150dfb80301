"""Checks an `ExactBlock` against differences of the gradient."""

from __future__ import annotations

from typing import Any

import numpy as np

from gradipm.abilities import ExactBlock, NesterovTodd, is_cone
from gradipm.engine.vectors import largest
from gradipm.protocols import Array, Scalar
from gradipm.testing.findings import require
from gradipm.testing.survey import Site, Survey

# In the local norm. A block this good gives the same steps as an exact one.
_MISFIT = 1e-2
# Of the central path at which a scaling is tested. Not 1, so that a missing factor shows.
_MU = 4
# The local length of a dual vector's offset from that path, and of a difference.
_OFFSET, _DIFFERENCE = 0.5, 1e-3
# Second differences show the rounding error of a gradient a million times over.
_QUIET = 1e-10


def check(survey: Survey, barrier: ExactBlock) -> None:
    require(is_cone(barrier), "kkt_block is only for cones", None, "a missing is_cone")
    points = np.array([site.point for site in survey.sites])
    duals = np.array([site.gradient for site in survey.sites]) * -_MU
    block: Any = barrier.kkt_block(points, duals, survey.backend)
    require(block is not None, "it refuses minus the gradient", None, "a wrong test of z")
    is_symmetric = hasattr(block, "products")
    roots, size = block.root if is_symmetric else block, points.shape[1]
    is_square = np.shape(roots) == (len(points), size, size)
    require(is_square, f"its root has shape {np.shape(roots)}", None, "no axis for the copy")
    for site, root in zip(survey.sites, roots, strict=True):
        pulled = site.products @ root
        found = pulled @ pulled.T * (_MU if is_symmetric else 1)
        misfit = largest(found - site.hessian) / largest(site.hessian)
        _require_fit(misfit, "F F' differs from the inverse Hessian", site, "a root of H itself")
        if is_symmetric and site.noise < _QUIET:
            _on_path(survey, barrier, site)
            _off_path(survey, barrier, site)


def _on_path(survey: Survey, barrier: ExactBlock, site: Site) -> None:
    block = _scaling(survey, barrier, site, site.gradient * -_MU)
    misfit = largest(block.products / _MU - 1)
    _require_fit(misfit, "its products differ from mu", site, "a missing square, or a factor of 2")
    # There, Mehrotra's term is `-mu phi'''[ds, W dz] / 2`.
    ds, (image, dz) = _direction(survey, site)[0], _direction(survey, site)
    a, b = ds * _DIFFERENCE, image * _DIFFERENCE
    corners = [survey.inside(site.point + own) for own in (a + b, a - b, b - a, -a - b)]
    third = (corners[0] - corners[1] - corners[2] + corners[3]) / (4 * _DIFFERENCE**2)
    misfit = largest(site.directions @ (block.second_order(ds[None], dz[None])[0] + third / 2))
    _require_fit(misfit, "second_order differs from the gradient's", site, "a factor of 2")


def _off_path(survey: Survey, barrier: ExactBlock, site: Site) -> None:
    s, z = site.point, (_direction(survey, site)[1] * _OFFSET - site.gradient) * _MU
    block = _scaling(survey, barrier, site, z)
    misfit = largest(site.products @ (block.root[0] @ (z @ block.root[0]) - s))
    _require_fit(misfit, "W z differs from s", site, "the Hessian at s, which ignores z")
    ds = _direction(survey, site)[0] * _OFFSET**2 - s
    reach = -1 / block.rates(ds[None], z[None] * 0).min()
    inner, outer = (survey.gradient(s + ds * (reach * (1 + k * _MISFIT))) for k in (-1, 1))
    is_at_boundary = inner is not None and outer is None
    require(is_at_boundary, "the rates of ds miss the boundary", s, "no scaling by s")
    dz = _direction(survey, site)[1] * (_MU * _OFFSET**2) - z
    reach = -1 / block.rates(s[None] * 0, dz[None]).min()
    near, far = (
        barrier.kkt_block(s[None], (z + dz * (reach * (1 + k * _MISFIT)))[None], survey.backend)
        for k in (-1, 1)
    )
    is_at_boundary = near is not None and far is None
    require(is_at_boundary, "the rates of dz miss the boundary", s, "no test of z, or no scaling")


def _scaling(survey: Survey, barrier: ExactBlock, site: Site, z: Array) -> NesterovTodd:
    block: Any = barrier.kkt_block(site.point[None], z[None], survey.backend)
    require(block is not None, "it refuses a z near the path", site.point, "a wrong test of z")
    scaling: NesterovTodd = block
    return scaling


def _direction(survey: Survey, site: Site) -> tuple[Array, Array]:
    """One of local length 1, and the Hessian's product with it."""
    weights = survey.random(len(site.directions))
    weights = weights / survey.backend.sqrt(weights @ site.hessian @ weights)
    return weights @ site.directions, weights @ site.products


def _require_fit(misfit: Scalar, what: str, site: Site, mistake: str) -> None:
    require(misfit <= _MISFIT, f"{what} by {float(misfit):.1e}", site.point, mistake)
