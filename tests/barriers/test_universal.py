from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from scipy.optimize import linprog
from scipy.spatial import ConvexHull
from support import assert_optimal, generators

import gradipm
from gradipm_backends import NumpyBackend
from gradipm_barriers import Universal


def random_polytope(generator, dimension, rows):
    A = generator.standard_normal((rows, dimension))
    return np.vstack([A, -A.sum(axis=0)]), generator.uniform(0.5, 2, rows + 1)


def cross_polytope(dimension):
    """Its polar is a cube, whose facets are no simplices."""
    return 2.0 * np.array(list(np.ndindex((2,) * dimension))) - 1, np.ones(2**dimension)


@pytest.mark.parametrize(
    "sides", [random_polytope(np.random.default_rng(0), 3, 8), cross_polytope(4)]
)
def test_gradient_is_that_of_the_polars_log_volume(sides):
    A, b = sides
    point, steps = np.linspace(0.01, 0.1, A.shape[1]), 1e-5 * np.eye(A.shape[1])

    def log_volume(y):
        return np.log(ConvexHull(A / (b - A @ y)[:, None]).volume)

    expected = [(log_volume(point + step) - log_volume(point - step)) / 2e-5 for step in steps]
    assert Universal(A, b).gradient(point, NumpyBackend()) == pytest.approx(expected, abs=1e-6)


@pytest.mark.slow
@given(generators)
def test_linear_program_in_five_dimensions(generator):
    (A, b), c = random_polytope(generator, 5, 14), generator.standard_normal(5)
    optimum = linprog(c, A, b, bounds=(None, None)).fun
    result = gradipm.minimize(c, Universal(A, b, np.zeros(5)), tol=1e-8)
    assert_optimal(result, optimum, 1e-7)


def test_more_digits_and_one_dimension():
    result = gradipm.minimize([1], Universal([[-3], [1], [2]], [1, 1, 5]), digits=50, tol="1e-25")
    assert abs(Fraction(result.backend.to_json(result.objective)) + Fraction(1, 3)) < 1e-24


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[1, 0], [-1, 0], [0, 1]], [1, 1, 1]), "unbounded"),
        (([[1, 0], [0, 1], [1, 1]], [1, 1, 1]), "unbounded"),
        (([[1, 0], [-1, 0], [2, 0]], [1, 1, 1]), "unbounded"),
        (([[1], [-1]], [1, -2]), "no interior"),
        (([[1], [-1]], [1, 1], [1]), "not strictly inside: row 0"),
        ((np.vstack([np.eye(9), -np.eye(9)]), np.ones(18)), "limit of 8 dimensions"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(gradipm.InputError, match=message):
        Universal(*arguments)
