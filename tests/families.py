"""Problems of the public collections' kinds, each with an optimum that is known by other means.

Each function takes a random generator, and returns a problem and its optimum or its status.
"""

import numpy as np
import scipy.linalg
import scipy.optimize
import scipy.sparse
from support import definite, symmetric

from gradipm import Constraint, Copies, Entries, Problem, Triangle, Variables
from gradipm_barriers import (
    Exponential,
    LogDet,
    Power,
    QuantumEntropy,
    QuantumRelativeEntropy,
    SecondOrder,
)


def _with_simplex_optimum(c, A, b, upper):
    found = scipy.optimize.linprog(c, A_eq=A, b_eq=b, bounds=np.column_stack([c * 0, upper]))
    status = {0: found.fun, 2: "infeasible"}[found.status]
    return Problem(c, A=scipy.sparse.csr_array(A), b=b, lower=0, upper=upper), status


def staircase(generator, periods=12, rows=6, columns=11):
    """As Netlib's planning models: periods that are linked, with badly scaled rows."""
    own, link = (
        generator.lognormal(size=(rows, columns)) * (generator.random((rows, columns)) < share)
        for share in (0.5, 0.15)
    )
    A = np.kron(np.eye(periods), own) - np.kron(np.eye(periods, k=-1), link)
    A *= 10 ** generator.uniform(-2, 2, (len(A), 1))
    x = generator.uniform(0, 50, A.shape[1]) * (generator.random(A.shape[1]) < 0.6)
    upper = np.where(generator.random(len(x)) < 0.3, x + 20, np.inf)
    return _with_simplex_optimum(generator.lognormal(size=len(x)), A, A @ x, upper)


def assignment(generator, size=9, capacity=np.inf):
    """Degenerate, with a dependent equality."""
    A = np.vstack([np.kron(np.eye(size), np.ones(size)), np.kron(np.ones(size), np.eye(size))])
    costs = generator.integers(1, 6, size**2).astype(float)
    return _with_simplex_optimum(costs, A, np.ones(2 * size), np.full(size**2, capacity))


def overloaded(generator):
    """As the infeasible Netlib: nine arcs cannot carry one unit."""
    return assignment(generator, capacity=0.11)


def obstacle(generator, size=60):
    """As Maros and Meszaros's: a sparse quadratic program with a planted active set."""
    P = scipy.sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(size, size))
    x, z = np.maximum(np.outer([1, -1], generator.normal(size=size)), 0)
    c = z - P @ x + 0.3
    return Problem(c, P=P, A=np.ones((1, size)), b=[x.sum()], lower=0), x @ P @ x / 2 + c @ x


def _cycle_laplacian(order):
    shift = np.roll(np.eye(order), 1, axis=0)
    return 2 * np.eye(order) - shift - shift.T


def max_cut(generator):
    """As SDPLIB's mcp, on an odd cycle."""
    order = 2 * generator.integers(10, 20) + 1
    above = Constraint.from_matrices(
        LogDet(order), -_cycle_laplacian(order) / 4, map(np.diag, np.eye(order))
    )
    return Problem(np.ones(order), above), order * (1 + np.cos(np.pi / order)) / 2


def partition(generator):
    """As gpp, whose dual has no interior."""
    order = generator.integers(12, 24)
    matrices = [*map(np.diag, np.eye(order)), np.ones((order, order))]
    above = Constraint.from_matrices(LogDet(order), _cycle_laplacian(order) / 4, matrices)
    return Problem(np.append(np.ones(order), 0), above), -order * np.sin(np.pi / order) ** 2


def theta(generator):
    """As theta, on a Paley graph."""
    order = generator.choice([13, 17])
    squares, axes = {k * k % order for k in range(1, order)}, np.eye(order)
    edges = [np.outer(axes[i], axes[j]) for i in range(order) for j in range(i) if i - j in squares]
    matrices = [axes, *(edge + edge.T for edge in edges)]
    above = Constraint.from_matrices(LogDet(order), -np.ones((order, order)), matrices)
    return Problem(np.eye(len(matrices))[0], above), order**0.5


def control(generator, order=7):
    """As control: a Lyapunov inequality, whose solution is far larger than its data."""
    A = generator.normal(size=(order, order))
    A -= (np.linalg.eigvals(A).real.max() + 0.02) * np.eye(order)
    problem = Variables(P=Triangle(order)).problem(
        objective=lambda v: np.trace(v.P),
        constraints=[(LogDet(order), lambda v: -A.T @ v.P - v.P @ A - np.eye(order))],
    )
    return problem, np.trace(scipy.linalg.solve_continuous_lyapunov(A.T, -np.eye(order)))


def truss(generator, blocks=12, order=3, size=20):
    """As truss: many small matrix inequalities, with planted complementary solutions."""
    x, c, constraints = generator.normal(size=size), np.zeros(size), []
    for _ in range(blocks):
        F = [symmetric(generator, order) * (generator.random() < 0.4) for _ in x]
        Q, _ = np.linalg.qr(generator.normal(size=(order, order)))
        S, Z = (
            Q * own @ Q.T for own in np.maximum(np.outer([1, -1], generator.normal(size=order)), 0)
        )
        constraints.append(Constraint.from_matrices(LogDet(order), S - np.tensordot(x, F, 1), F))
        c += np.tensordot(F, Z, 2)
    return Problem(c, constraints), c @ x


def indefinite(generator, order=8):
    """As infp: every matrix has a trace of -1 against one definite matrix."""
    Z, F = definite(generator, order), [symmetric(generator, order) for _ in range(6)]
    F = [own - Z * np.vdot(own, Z) / np.vdot(Z, Z) for own in F]
    inside = Constraint.from_matrices(LogDet(order), F[0] - Z / np.vdot(Z, Z), F[1:])
    return Problem(np.tensordot(F[1:], definite(generator, order), 2), inside), "infeasible"


def location(generator, pairs=20):
    """As CBLIB's second-order models: the median of points in opposite pairs is their centre."""
    offsets = generator.normal(size=(pairs, 2))
    points, axes = np.vstack([offsets, -offsets]) + 5, np.eye(2 * pairs + 2)
    G = np.vstack([axes[[k, -2, -1]] for k in range(2 * pairs)])
    h = np.column_stack([points[:, 0] * 0, -points]).ravel()
    inside = Constraint(Copies(SecondOrder(3), 2 * pairs), G, h)
    return Problem(1 - axes[-1] - axes[-2], inside), 2 * np.linalg.norm(offsets, axis=1).sum()


def gibbs(generator, size=25):
    """As its exponential models: the least free energy `e.x + sum(x log x)` of a distribution."""
    energies, axes = generator.normal(size=size) * 3, np.eye(2 * size)
    G = np.vstack([[-axes[size + k], axes[k], axes[k] * 0] for k in range(size)])
    inside = Constraint(Copies(Exponential(), size), G, np.tile([0, 0, 1], size))
    problem = Problem(np.append(energies, np.ones(size)), inside, A=[axes[:size].sum(0)], b=[1])
    return problem, -np.log(np.exp(-energies).sum())


def p_norm(generator, size=15):
    """As its power models: the least 3-norm on a hyperplane."""
    a, axes = generator.normal(size=size), np.eye(2 * size + 1)
    G = np.vstack([axes[[size + k, -1, k]] for k in range(size)])
    A = [np.append(a, np.zeros(size + 1)), axes[size:-1].sum(0) - axes[-1]]
    problem = Problem(axes[-1], Constraint(Copies(Power([1, 2]), size), G), A=A, b=[1, 0])
    return problem, 1 / np.linalg.norm(a, 1.5)


def coherence(generator, order=5):
    """As QICS's library: the relative entropy from a state to the nearest diagonal one."""
    state = definite(generator, order, hermitian=True)
    state /= np.trace(state).real
    problem = Variables(t=Entries(), y=Entries(order)).problem(
        objective=lambda v: v.t,
        constraints=[
            (QuantumRelativeEntropy(order, hermitian=True), lambda v: (v.t, state, np.diag(v.y)))
        ],
        equalities=[lambda v: v.y.sum() - 1],
    )
    values, diagonal = np.linalg.eigvalsh(state), state.diagonal().real
    return problem, values @ np.log(values) - diagonal @ np.log(diagonal)


def thermal_state(generator, order=6):
    H = symmetric(generator, order)
    problem = Variables(t=Entries(), X=Triangle(order)).problem(
        objective=lambda v: v.t + np.trace(H @ v.X),
        constraints=[(QuantumEntropy(order), lambda v: (v.t, 1, v.X))],
        equalities=[lambda v: np.trace(v.X) - 1],
    )
    return problem, -np.log(np.exp(-np.linalg.eigvalsh(H)).sum())


SMALL_CONES = [staircase, assignment, overloaded, obstacle, truss, location, gibbs, p_norm]
LARGE_CONES = [max_cut, partition, theta, control, indefinite, coherence, thermal_state]
