import numpy as np
import scipy.linalg
from hypothesis import given
from support import definite, generators

from gradipm import Probes
from gradipm.preconditioners import Excentricity
from gradipm_backends import NumpyBackend


def matrix_of(preconditioner, size):
    return np.array([preconditioner.apply(column) for column in np.eye(size)])


def log_excentricity(inverse, hessian):
    values = scipy.linalg.eigvalsh(hessian, np.linalg.inv(inverse))
    return np.log((values**0.5 + values**-0.5) / 2).sum()


def probe(generator, hessian, inverse, count):
    directions = generator.standard_normal((count, len(hessian)))
    directions = np.linalg.solve(
        np.linalg.cholesky(directions @ hessian @ directions.T), directions
    )
    return Probes(directions, directions @ hessian, directions @ np.linalg.inv(inverse))


@given(generators)
def test_one_direction_gives_the_papers_weighted_updates(generator):
    hessian, diagonal = definite(generator, 5), 10 ** generator.uniform(-2, 2, 5)
    expected = np.diag(1 / diagonal)
    probes = probe(generator, hessian, expected, 1)
    (v,), (p,) = probes.directions, probes.products
    if (gamma := p @ expected @ p) > 1.1:
        expected = np.linalg.inv(np.linalg.inv(expected) + (1 - 1 / gamma) * np.outer(p, p))
    if (gamma := v @ np.linalg.solve(expected, v)) > 1.1:
        expected = expected + (1 - 1 / gamma) * np.outer(v, v)
    learned = Excentricity.start(diagonal, NumpyBackend()).learn(probes)
    np.testing.assert_allclose(matrix_of(learned, 5), expected, atol=1e-9)


@given(generators)
def test_learning_never_raises_the_excentricity(generator):
    hessian = definite(generator, 8)
    learned = Excentricity.start(10 ** generator.uniform(-3, 3, 8), NumpyBackend())
    potentials = []
    for count in (1, 3, 2, 4, 8, 1):
        inverse = matrix_of(learned, 8)
        potentials.append(log_excentricity(inverse, hessian))
        learned = learned.learn(probe(generator, hessian, inverse, count))
    assert np.diff(potentials).max() <= 1e-9
    assert potentials[-1] < 0.01
