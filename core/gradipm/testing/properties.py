"""The defining properties of a self-concordant barrier, tested at the points of a survey."""

from gradipm.engine.vectors import largest
from gradipm.protocols import Backend, Scalar
from gradipm.testing.findings import require
from gradipm.testing.survey import Site, Survey

_SLACK = 1e-3


def purity(survey: Survey) -> None:
    barrier, backend, point = survey.barrier, survey.backend, survey.interior.copy()
    argument = point.copy()
    first = barrier.gradient(argument, backend)
    assert first is not None
    kept = first.copy()
    require(
        (argument == point).all(), "gradient changed its argument", point, "an in-place operation"
    )
    for size in (1e-9, 1e-3, 1e3):
        survey.gradient(point + survey.random(len(point)) * size)
        require((first == kept).all(), "a later call changed a gradient", point, "a reused buffer")
    require(
        (survey.inside(point) == kept).all() and (survey.interior == point).all(),
        "two calls gave different results",
        point,
        "state that is kept between calls, or unseeded randomness",
    )


def precision(survey: Survey) -> None:
    site = survey.sites[-1 if len(survey.sites) < 2 else 1]
    direction, tiny = (
        site.directions.sum(axis=0) / len(site.directions),
        survey.backend.epsilon**0.6,
    )
    moved = (survey.inside(site.point + direction * tiny) - site.gradient) / tiny
    steady = (survey.inside(site.point + direction / 1000) - site.gradient) * 1000
    require(
        largest(moved - steady) <= largest(steady) / 10 + 1e-3 * largest(site.gradient),
        "a tiny step does not change the gradient as a larger one does",
        site.point,
        "part of it is computed in fewer digits than the backend has",
    )


def gradient_field(survey: Survey) -> None:
    for site in survey.sites:
        skew = largest(site.hessian - site.hessian.T) / (largest(site.hessian) or 1)
        require(
            skew <= _SLACK,
            f"u.H v and v.H u differ by {float(skew):.1e} of their size",
            site.point,
            "one entry is not the derivative of the same function as the others; "
            "off-diagonal entries of a symmetric matrix count twice",
        )


def _spectrum(site: Site, backend: Backend) -> tuple[Scalar, Scalar]:
    return backend.eigh((site.hessian + site.hessian.T) / 2)


def convexity(survey: Survey) -> None:
    for site in survey.sites:
        values, _ = _spectrum(site, survey.backend)
        mistake = "the sign is flipped" if values[-1] <= 0 else "the sign of one term is flipped"
        require(
            values[0] >= -_SLACK * largest(values) and values[-1] > 0,
            f"the curvature is {float(values[0]):.2g} in some direction",
            site.point,
            mistake,
        )


def blow_up(survey: Survey) -> None:
    """Towards the boundary, a barrier's slope grows like 1 / distance."""
    require(survey.edges, "no boundary was found", survey.interior, "gradient never returns None")
    for point, step in survey.edges:
        far, near = (
            survey.inside(point + step * (1 - left)) @ step * left
            for left in survey.backend.array(["1e-3", "1e-7"])
        )
        require(
            near > 0 and near >= far / 10,
            f"slope times distance falls from {float(far):.1e} to {float(near):.1e} on the way",
            point + step,
            "the function stays finite there; each condition of the set needs a logarithm",
        )


def self_concordance(survey: Survey) -> None:
    """Along a line, `curvature ** -1/2` changes no faster than the distance."""
    sqrt = survey.backend.sqrt
    inwards = [(point + step * 0.99, step / 200) for point, step in survey.edges]
    across = [
        (
            site.point,
            survey.random(len(site.directions)) @ site.directions / (4 * len(site.directions)),
        )
        for site in survey.sites
    ]
    for point, step in inwards + across:
        curvatures = [survey.product(there, step / 2) @ step * 2 for there in (point, point + step)]
        if min(curvatures) > 0:
            ratio = abs(1 / sqrt(curvatures[0]) - 1 / sqrt(curvatures[1]))
            require(
                ratio <= 1.01,
                f"the third derivative is {float(ratio):.3g} times what is allowed",
                point,
                "the barrier is scaled down, or lacks a term such as -log of a coordinate",
            )


def parameter(survey: Survey, slack: float = _SLACK) -> None:
    def squared_norm(site: Site) -> Scalar:
        values, vectors = _spectrum(site, survey.backend)
        slopes, curved = site.directions @ site.gradient @ vectors, values > 1e-9 * values[-1]
        return (slopes[curved] ** 2 / values[curved]).sum()

    site = max(survey.sites, key=squared_norm)
    needed, nu = float(squared_norm(site)), survey.barrier.nu
    require(
        needed <= nu * (1 + slack),
        f"nu is {nu}, but g.H^-1 g is {needed:.4g}",
        site.point,
        "nu is too small; it adds up over the terms, with 1 for each -log and n for a -log det",
    )
