"""Random conic programs with a known answer, and changes of form that keep that answer."""

import attrs
import numpy as np
from planted import dense, planted
from support import definite

from gradipm import Constraint, FunctionBarrier, Problem
from gradipm_backends import NumpyBackend
from gradipm_barriers import Exponential, LogDet, Nonnegative, Power, SecondOrder

NUMPY = NumpyBackend()
STATUSES = ["optimal", "infeasible", "unbounded"]


@attrs.frozen
class Model:
    """Minimise c.x with A x = b, bounds, and `G x + h` in the cones, one after the other."""

    c: np.ndarray
    cones: list
    G: np.ndarray
    h: np.ndarray
    A: np.ndarray
    b: np.ndarray
    optimum: float | None
    ray: np.ndarray | None = None
    lower: np.ndarray | None = None
    upper: np.ndarray | None = None

    @property
    def sizes(self):
        return [len(cone.interior_point(NUMPY)) for cone in self.cones]

    def problem(self):
        pieces = (np.split(data, np.cumsum(self.sizes)[:-1]) for data in (self.G, self.h))
        constraints = [Constraint(*item) for item in zip(self.cones, *pieces, strict=True)]
        return Problem(self.c, constraints, A=self.A, b=self.b, lower=self.lower, upper=self.upper)

    def with_rows(self, G, h):
        cones = [*self.cones, Nonnegative(len(h))]
        return attrs.evolve(self, cones=cones, G=np.vstack([self.G, G]), h=np.append(self.h, h))


def linear(generator, status):
    kinds = ["feasible", "degenerate", "rank-deficient", "no interior"]
    kind = generator.choice(kinds) if status == "optimal" else status
    problem, _, optimum, _, ray = planted(generator, kind, with_ray=True)
    (rows,) = problem.constraints
    data = dense(rows.G), rows.h, dense(problem.A), problem.b
    return Model(problem.c, [rows.barrier], *data, optimum, ray)


def complementary(generator, cone):
    """A slack and a dual on the boundaries, with a product of zero."""
    if isinstance(cone, LogDet):
        basis = np.linalg.eigh(definite(generator, cone.order))[1]
        inside, outside = np.split(basis, [generator.integers(1, cone.order)], axis=1)
        triangle = cone.triangle
        return triangle.pack(inside @ inside.T, NUMPY), triangle.pack_dual(
            outside @ outside.T, NUMPY
        )
    if isinstance(cone, Exponential):
        t = generator.uniform(-1, 1)
        return np.array([t, 1, np.exp(t)]), np.array([-1, t - 1, np.exp(-t)])
    if isinstance(cone, Power):
        u, v = generator.uniform(0.5, 2, 2)
        mean = u**0.25 * v**0.75
        return np.array([u, v, mean]), np.array([0.25 * mean / u, 0.75 * mean / v, -1])
    if isinstance(cone, SecondOrder):
        x = generator.standard_normal(cone.size - 1)
        return np.append(np.linalg.norm(x), x), np.append(np.linalg.norm(x), -x)
    is_active = generator.random(cone.size) < 0.5
    return generator.uniform(1, 2, (2, cone.size)) * [~is_active, is_active]


def conic(generator, status):
    kinds = [Nonnegative(3), SecondOrder(4), LogDet(3), LogDet(4), Exponential(), Power([1, 3])]
    cones = [kinds[k] for k in generator.integers(len(kinds), size=generator.integers(1, 5))]
    s, z = map(np.concatenate, zip(*(complementary(generator, c) for c in cones), strict=True))
    inside = np.concatenate([cone.interior_point(NUMPY) for cone in cones])
    dual_inside = -np.concatenate([c.gradient(c.interior_point(NUMPY), NUMPY) for c in cones])
    width = generator.integers(2, min(len(s), 14) + 1)
    density = generator.choice([0.5, 1])
    G, A = (
        generator.standard_normal(shape) * (generator.random(shape) < density)
        for shape in ((len(s), width), (generator.integers(0, width // 2 + 1), width))
    )
    x, y, ray = generator.standard_normal(width), generator.standard_normal(len(A)), None
    c = generator.standard_normal(width)
    if status == "infeasible":
        z = z + dual_inside
        G[0] -= (z @ G + y @ A) / z[0]
        s = s - z * (z @ s + 1) / (z @ z)
    else:
        # The first variable leads inside, so there is a strictly feasible point.
        G[:, 0], A[:, 0] = inside + s * (status == "unbounded"), 0
        c = z @ G + y @ A
    if status == "unbounded":
        ray = np.append(1, generator.integers(-1, 2, width - 1))
        G[:, 0] -= G[:, 1:] @ ray[1:]
        A[:, 0] -= A @ ray
        c[0] -= c @ ray + 1
    return Model(c, cones, G, s - G @ x, A, A @ x, c @ x if status == "optimal" else None, ray)


def idle_bounds(generator, model):
    """Placeholders of one or two sizes, as bounds or as rows, on the sides that a ray leaves."""
    width = len(model.c)
    sizes = generator.choice(10.0 ** generator.integers(3, 13, 2), (2, width))
    ray = np.zeros(width) if model.ray is None else model.ray
    lower, upper = np.where(ray < 0, -np.inf, -sizes[0]), np.where(ray > 0, np.inf, sizes[1])
    if generator.random() < 0.5:
        return attrs.evolve(model, lower=lower, upper=upper)
    constants = np.append(-lower, upper)
    is_finite = np.isfinite(constants)
    return model.with_rows(
        np.vstack([np.eye(width), -np.eye(width)])[is_finite], constants[is_finite]
    )


def idle_ball(generator, model):
    """A placeholder on the norm of x, or of the part of x that a ray leaves alone."""
    rows = np.eye(len(model.c))[slice(None) if model.ray is None else model.ray == 0]
    G = np.vstack([model.G, model.c * 0, rows])
    h = np.concatenate([model.h, [10.0 ** generator.integers(3, 13)], np.zeros(len(rows))])
    return attrs.evolve(model, cones=[*model.cones, SecondOrder(len(rows) + 1)], G=G, h=h)


def homogeneous(generator, model):
    """Without its constants, a problem that has an optimum has it at zero."""
    return attrs.evolve(model, h=model.h * 0, b=model.b * 0, optimum=0)


def big_m(generator, model):
    """A switch y in [0, 1] that frees a variable, and a w <= M u with u <= 1 / M that gains 1."""
    M, width = 10.0 ** generator.integers(3, 10), len(model.c)
    ray = np.zeros(width) if model.ray is None else model.ray
    side = np.eye(width)[column := generator.integers(width)] * (-1 if ray[column] < 0 else 1)
    wider = attrs.evolve(
        model,
        c=np.append(model.c, [0, -1, 0]),
        G=np.pad(model.G, ((0, 0), (0, 3))),
        A=np.pad(model.A, ((0, 0), (0, 3))),
        optimum=None if model.optimum is None else model.optimum - 1,
        ray=None if model.ray is None else np.append(ray, [0, 0, 0]),
        lower=np.append(np.full(width, -np.inf), [0, 0, 0]),
        upper=np.append(np.full(width, np.inf), [1, np.inf, 1 / M]),
    )
    return wider.with_rows([[*side, M, 0, 0], [*side * 0, 0, -1, M]], [0, 0])


def scaled(generator, model, spread=6):
    def factors(count, spread=spread):
        return 10 ** generator.uniform(-spread, spread, count)

    rows = []
    for cone, size in zip(model.cones, model.sizes, strict=True):
        if isinstance(cone, LogDet):
            d = factors(cone.order)
            rows.append(cone.triangle.pack(np.outer(d, d), NUMPY))
        else:
            rows.append(factors(size if isinstance(cone, Nonnegative) else 1) * np.ones(size))
    rows, equalities, columns = np.concatenate(rows), factors(len(model.b)), factors(len(model.c))
    return attrs.evolve(
        model,
        c=model.c * columns,
        G=model.G * columns * rows[:, None],
        h=model.h * rows,
        A=model.A * columns * equalities[:, None],
        b=model.b * equalities,
        lower=None if model.lower is None else model.lower / columns,
        upper=None if model.upper is None else model.upper / columns,
    )


def noisy(generator, model):
    def with_noise(values):
        size = max(np.abs(values).max(initial=0), 1)
        return values + generator.standard_normal(values.shape) * size * 1e-16

    return attrs.evolve(model, **{name: with_noise(getattr(model, name)) for name in "cGhAb"})


def bare(generator, model):
    """The curved cones as a user would write them, with nothing but a gradient."""

    def plain(cone):
        point = cone.interior_point(NUMPY)
        return FunctionBarrier(lambda s: cone.gradient(s, NUMPY), point, cone.nu, is_cone=True)

    cones = [cone if isinstance(cone, Nonnegative) else plain(cone) for cone in model.cones]
    return attrs.evolve(model, cones=cones)


DISGUISES = {
    "plain": lambda generator, model: model,
    "idle bounds": idle_bounds,
    "idle ball": idle_ball,
    "homogeneous": homogeneous,
    "big-M": big_m,
    "scaled": scaled,
    "noisy": noisy,
    "bare": bare,
}


def grade(result, status, optimum):
    """ "right", "false" or "none". A near optimum is no verdict, but it must be near."""
    if result.status in ("optimal", "near_optimal"):
        allowed = 1e-5 if result.status == "optimal" else 1e-2
        if status != "optimal" or abs(result.objective - optimum) > allowed * (1 + abs(optimum)):
            return "false"
    if not result.status.is_verdict:
        return "none"
    return "right" if result.status == status else "false"
