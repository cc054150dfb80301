"""The universal barrier of a polytope: the log of the volume of its polar about the point.

The polar about y is the hull of the rows `a_i / slack_i(y)`. Its faces stay the same as y moves, so
its boundary is triangulated once, and the volume is the sum over the simplices of
`|det(their rows of A)| / prod(their slacks)`.
"""

import math
from fractions import Fraction
from itertools import combinations

import attrs
import numpy as np

from gradipm import Array, Backend, InputError, Scalar
from gradipm.exact import as_fractions
from gradipm_barriers._shared.polytope import Polytope, polytope

MAX_DIMENSION = 8
MAX_SIMPLICES = 500_000


@attrs.frozen(eq=False, init=False)
class Universal:
    """The bounded polytope `A x <= b`, with `nu` equal to its dimension however many rows it has.

    An interior point is found if none is given. The size is limited: at most 8 dimensions, and so
    few rows that no such polytope has over 500,000 vertices (710 rows in 5 dimensions, 63 in 8).
    """

    _body: Polytope
    _simplices: Array = attrs.field(repr=False)
    _volumes: Array = attrs.field(repr=False)
    _rounded: dict[Scalar, tuple[Array, ...]] = attrs.field(repr=False)

    def __init__(self, A: object, b: object, interior_point: object = None) -> None:
        body = polytope("Universal", A, b, interior_point)
        _check_size(*body.A.shape)
        simplices = _triangulate_polar(body)
        volumes = np.abs(_determinants(as_fractions(body.A), simplices))
        solid = volumes != 0
        self.__attrs_init__(body, simplices[solid], volumes[solid] / volumes.max(), {})

    @property
    def nu(self) -> int:
        return len(self._body.point)

    def interior_point(self, backend: Backend) -> Array:
        return backend.array(self._body.point)

    def gradient(self, s: Array, backend: Backend) -> Array | None:
        A, b, volumes = self._data(backend)
        slacks = b - A @ s
        if not slacks.min() > 0:
            return None
        terms = volumes * (slacks.min() / slacks)[self._simplices].prod(axis=1)
        shares = backend.zeros(len(b))
        np.add.at(shares, self._simplices, (terms / terms.sum())[:, None])
        gradient: Array = (shares / slacks) @ A
        return gradient

    def _data(self, backend: Backend) -> tuple[Array, ...]:
        key = type(backend.epsilon), backend.epsilon
        if key not in self._rounded:
            exact = self._body.A, self._body.b, self._volumes
            self._rounded[key] = tuple(map(backend.array, exact))
        return self._rounded[key]


def _check_size(rows: int, dimension: int) -> None:
    if rows <= dimension:
        raise InputError("Universal: the polytope is unbounded; it has too few rows")
    # McMullen's upper bound on the number of facets of the polar.
    low, high = dimension // 2, (dimension + 1) // 2
    most = math.comb(rows - high, low) + math.comb(rows - low - 1, high - 1)
    if dimension > MAX_DIMENSION or most > MAX_SIMPLICES:
        raise InputError(
            f"Universal: {rows} rows in {dimension} dimensions are beyond the limit of "
            f"{MAX_DIMENSION} dimensions and {MAX_SIMPLICES:,} possible vertices; use Nonnegative"
        )


def _triangulate_polar(body: Polytope) -> Array:
    from scipy.spatial import ConvexHull  # Slow to load, and seldom needed.

    A, b, point = (as_fractions(array) for array in (body.A, body.b, body.point))
    corners = (A / (b - A @ point)[:, None]).astype(np.float64)
    corners /= np.maximum(np.abs(corners).max(axis=0), 1e-300)
    # A linear map keeps the faces, and this one makes the hull well conditioned.
    corners, sizes, _ = np.linalg.svd(corners, full_matrices=False)
    if corners.shape[1] == 1:
        simplices = np.array([[corners.argmin()], [corners.argmax()]])
        depth = min(-corners.min(), corners.max())
    else:
        # Joggling splits the facets that are no simplices without overlap, unlike Qhull's default.
        hull = ConvexHull(np.vstack([corners, 0 * corners[0]]), qhull_options="QJ")
        simplices, depth = hull.simplices, -hull.equations[:, -1].max()
    if sizes[-1] < 1e-13 * sizes[0] or depth < 1e-10 or simplices.max() == len(corners):
        raise InputError(
            "Universal: the polytope is unbounded, or its interior point is almost on its boundary"
        )
    return simplices


def _determinants(matrix: Array, simplices: Array) -> Array:
    """Of each choice of rows, exactly and up to a common factor, by expansion in minors."""
    common = math.lcm(*(entry.denominator for entry in matrix.flat))
    whole = np.array([[int(entry * common) for entry in row] for row in matrix], dtype=object)
    dimension = matrix.shape[1]
    minors: dict[tuple[int, ...], Scalar] = {(): np.ones(len(simplices), dtype=object)}
    for size in range(1, dimension + 1):
        rows = whole[simplices[:, size - 1]]
        minors = {
            columns: sum(
                (-1) ** k * rows[:, column] * minors[columns[:k] + columns[k + 1 :]]
                for k, column in enumerate(columns)
            )
            for columns in combinations(range(dimension), size)
        }
    return np.array([Fraction(value) for value in minors[tuple(range(dimension))]])
