import csv
import gzip
import math
import warnings
from fractions import Fraction

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.linalg import aslinearoperator
from support import EXAMPLES, ROOT, ball

import gradipm
import gradipm_barriers as barriers
from gradipm import Constraint, Copies, DataWarning, InputError, Problem, Triplets
from gradipm.cli import main
from gradipm_backends import NumpyBackend
from gradipm_barriers import Dual, LogDet, Nonnegative, Nonpositive, SecondOrder

pytestmark = pytest.mark.filterwarnings("error::gradipm.DataWarning")
NUMPY, DATA = NumpyBackend(), ROOT.parent / "shared" / "data"
FILES = [
    (table.parent / row["file"], row["tier"] == "relax")
    for table in sorted(DATA.glob("*/reference.csv"))
    for row in csv.DictReader(table.read_text().splitlines())
]


@pytest.fixture
def again(tmp_path):
    def written_and_read(problem, name, format=None):
        gradipm.write(problem, tmp_path / name, format)
        return gradipm.read(tmp_path / name)

    return written_and_read


def entries(matrix):
    return (
        []
        if matrix is None
        else [own.tolist() for own in (matrix.rows, matrix.columns, matrix.values)]
    )


def content(problem):
    """All that a problem says, in exact numbers."""

    def vector(values, size, absent=0):
        return [absent] * size if values is None else values.tolist()

    def cone(barrier):
        if isinstance(barrier, barriers.QuantumKeyDistribution):
            return [own.tolist() for own in (*barrier.G, barrier.Z)], barrier.parts
        return barrier

    width = problem.variables
    return {
        "objective": (problem.c.tolist(), entries(problem.P), problem.offset, problem.maximize),
        "equalities": (entries(problem.A), vector(problem.b, 0)),
        "bounds": (vector(problem.lower, width, -math.inf), vector(problem.upper, width, math.inf)),
        "sets": [
            (cone(own.barrier), entries(own.G), vector(own.h, own.G.shape[0]))
            for own in problem.constraints
        ],
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "relax"), [own for own in FILES if own[0].stat().st_size < 100_000], ids=str
)
def test_public_files_read_back_the_same(path, relax, again):
    with warnings.catch_warnings(action="ignore"):
        problem = gradipm.read(path, relax=relax)
    assert content(again(problem, path.name)) == content(problem)


@pytest.mark.parametrize("name", ["bakery.mps", "log_sum.cbf", "pentagon.dat-s"])
@pytest.mark.parametrize("compression", ["", ".gz", ".bz2", ".XZ"])
def test_the_examples_read_back_the_same(name, compression, again, tmp_path):
    problem = gradipm.read(EXAMPLES / name)
    copy = again(problem, name + compression)
    assert (content(copy), copy.variable_names) == (content(problem), problem.variable_names)
    start = {"": b"", ".gz": b"\x1f\x8b", ".bz2": b"BZh", ".XZ": b"\xfd7zXZ"}[compression]
    assert (tmp_path / (name + compression)).read_bytes().startswith(start)


def with_numbers(values):
    size = len(values)
    G = Triplets(np.arange(size), np.arange(size), np.array(values, dtype=object), (size, size))
    return Problem(values, Constraint(Nonnegative(size), G))


@pytest.mark.parametrize("name", ["p.mps", "p.cbf", "p.dat-s", "p.dat", "p.dat-c"])
@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=9),
    st.lists(
        st.tuples(st.integers(-(10**60), 10**60), st.integers(-400, 400)), min_size=1, max_size=9
    ),
)
def test_numbers_read_back_exactly(name, tmp_path_factory, floats, decimals):
    path = tmp_path_factory.mktemp("numbers") / name
    gradipm.write(with_numbers(floats), path)
    copy = gradipm.read(path)
    assert copy.c.astype(float).tolist() == floats
    assert copy.constraints[0].G.values.astype(float).tolist() == [own for own in floats if own]
    texts = ["1.00000095367431640625"] + [f"{digits}e{power}" for digits, power in decimals]
    for own in (texts[:1], texts):
        gradipm.write(with_numbers(own), path)
        assert gradipm.read(path).c.tolist() == list(map(Fraction, own))


def test_what_may_be_noise_stays_so(again):
    copy = again(with_numbers([1e-17, "1e-17", 1.0]), "p.mps")
    assert gradipm.exact.is_floating(copy.c)[:2].tolist() == [True, False]


@pytest.mark.parametrize("name", ["p.mps", "p.cbf", "p.dat-s"])
def test_a_third_is_rounded_with_a_warning(name, again):
    with pytest.warns(DataWarning, match=r"0\.333333\.\.\. in .* no finite decimal") as caught:
        copy = again(with_numbers([1, Fraction(1, 3)]), name)
    assert abs(copy.c[1] - Fraction(1, 3)) < 1e-24
    assert [own.filename for own in caught] == [__file__]


def sliced(cone, seed=0):
    """A random cost on a bounded slice of the cone, through a G that is no identity."""
    inside = cone.interior_point(NUMPY)
    size, z = len(inside), -cone.gradient(inside, NUMPY)
    cost = np.random.default_rng(seed).standard_normal(size)
    return Problem(cost, Constraint(cone, 2 * np.eye(size), inside), A=[z], b=[1], offset=2)


KRAUS = [np.array([[1, 0], [0, 1j], [0.5, 0.5]])]
CONES = [
    *(Nonnegative(2), Nonpositive(2), SecondOrder(3), barriers.RotatedSecondOrder(4)),
    *(Copies(SecondOrder(2), 2), Copies(Nonnegative(2), 2), Copies(LogDet(2), 2), LogDet(3)),
    *(
        kind(cone)
        for kind in (lambda cone: cone, Dual)
        for cone in (
            barriers.Exponential(),
            barriers.Power([1, 2]),
            barriers.Power([0.1, 0.2, 0.7], 2),
            barriers.InfinityNorm(3),
            barriers.GeometricMean(3),
        )
    ),
    *(Copies(barriers.Exponential(), 2), barriers.Entropy(2), barriers.RelativeEntropy(2)),
    LogDet(2, hermitian=True, scaled=True),
    barriers.QuantumEntropy(2, scaled=True),
    barriers.QuantumConditionalEntropy([2, 2], 1, scaled=True),
    barriers.QuantumKeyDistribution(KRAUS, [5, 2, 5], hermitian=True, scaled=True),
    barriers.OperatorPerspective(2, 0.5, scaled=True),
    barriers.TracePerspective(2, scaled=True),
]


def assert_same_solution(copy, problem):
    found, expected = gradipm.solve(copy), gradipm.solve(problem)
    assert found.status == expected.status == "optimal"
    assert found.objective == pytest.approx(expected.objective, abs=1e-5)
    assert found.x == pytest.approx(expected.x, abs=1e-2)


@pytest.mark.parametrize("cone", CONES, ids=lambda cone: repr(cone)[:40])
def test_each_cone_of_cbf(cone, again):
    problem = sliced(cone)
    copy = again(problem, "p.cbf")
    assert_same_solution(copy, problem)
    assert content(again(copy, "q.cbf")) == content(copy)


@pytest.mark.parametrize(
    ("cone", "name", "format"),
    [
        (LogDet(3, scaled=True), "p.cbf", None),
        (LogDet(3), "p.cbf", "cbf-qics"),
        (barriers.QuantumRelativeEntropy(2, hermitian=True), "p.cbf", None),
        (barriers.QuantumRelativeEntropy(2), "p.cbf", "cbf-standard"),
    ],
)
def test_matrices_that_the_format_stores_otherwise(cone, name, format, again):
    with pytest.warns(DataWarning, match=r"constraint 0 are \w+ by sqrt\(2\)"):
        assert_same_solution(again(sliced(cone), name, format), sliced(cone))


@pytest.mark.parametrize(
    ("cone", "name"),
    [
        (LogDet(3, scaled=True), "p.dat-s"),
        (Copies(LogDet(2), 2), "p.dat"),
        (LogDet(3, hermitian=True), "p.dat-c"),
        (LogDet(2), "p.dat-c"),
        (Nonpositive(3), "p.dat"),
    ],
)
def test_sdpa_with_equalities_and_bounds(cone, name, again):
    problem = attrs.evolve(sliced(cone), offset=0, lower=-0.4, upper=0.6)
    with pytest.warns(DataWarning) as caught:
        assert_same_solution(again(problem, name), problem)
    assert "two inequalities" in str(caught[-1].message)


def test_a_matrix_variable_stays_one(again, tmp_path):
    x = np.eye(7)
    sets = [Constraint(SecondOrder(3), x[1:4]), Constraint(LogDet(2), x[4:])]
    problem = Problem(
        [1, 2, 1, 1, 2, 1, 3], sets, A=[[1, 1, 0, 0, 1, 0.5, 1]], b=[1], lower=[0] + [None] * 6
    )
    assert content(again(problem, "p.cbf")) == content(problem)
    assert "PSDVAR\n1\n2\n\nVAR\n4 2\nL+ 1\nQ 3\n" in (tmp_path / "p.cbf").read_text()
    # Here a matrix inequality refers to the matrix variable, which PSDCON cannot.
    twice = attrs.evolve(problem, constraints=[Constraint(LogDet(2), -x[4:], [0.5, 0, 1]), *sets])
    assert_same_solution(again(twice, "p.cbf"), twice)


@pytest.mark.parametrize(
    ("name", "format"), [("p.mps", None), ("p.cbf", None), ("p.cbf", "cbf-qics")]
)
def test_every_kind_of_bound(name, format, again):
    lower, upper = [None, None, 0, 0, 0, -3, 2, 1, None], [None, -1, 5, 0, None, -2, 2, None, 0]
    rows = Constraint(Nonpositive(2), np.eye(9)[[0, 7]], [-4, -6])
    problem = Problem(
        [1, 1, 1, 1, -1, -1, 1, 1, 1], rows, lower=lower, upper=upper, offset=1, maximize=True
    )
    assert gradipm.solve(again(problem, name, format)).x == pytest.approx(
        [4, -1, 5, 0, 0, -3, 2, 6, 0], abs=1e-5
    )


def test_mps_names_are_made_safe_and_distinct(again):
    wishes = [
        "a b",
        "a_b",
        "a_b",
        "",
        "$1",
        "*",
        "RHS",
        "'MARKER'",
        "é\n",
        "x" * 999,
        "x" * 998,
        "COST",
    ]
    size = len(wishes)
    rows = Constraint(Nonnegative(size), np.eye(size), -np.arange(size), row_names=wishes)
    copy = again(Problem(np.ones(size), rows, variable_names=wishes), "p.mps")
    for names in (copy.variable_names, copy.constraints[0].row_names):
        assert len(set(names)) == size
        assert (names[:3], names[-1]) == (("a_b_2", "a_b", "a_b_3"), "COST")
    assert gradipm.solve(copy).x == pytest.approx(np.arange(size), abs=1e-5)


def test_highs_reads_what_we_write(tmp_path):
    """Maximise `7 + x + y - x^2 - x y - y^2` with `1 <= x + y <= 3`. The lower end binds."""
    highspy = pytest.importorskip("highspy")
    sides = [
        Constraint(orthant(1), [[1, 1]], [-limit], row_names=["the sum"])
        for orthant, limit in ((Nonnegative, 1), (Nonpositive, 3))
    ]
    P, names = [[-2, -1], [-1, -2]], ["RHS", "my y"]
    problem = Problem([1, 1], sides, P=P, offset=7, maximize=True, variable_names=names)
    gradipm.write(problem, tmp_path / "p.mps")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "p.mps"))
    highs.run()
    assert (highs.getNumRow(), highs.getObjectiveValue()) == (1, pytest.approx(7.25))


@pytest.mark.parametrize(("low", "high"), [(-1e17, 0.1), (-0.1, 1e17), (-5e19, 5 * 10**19 - 1)])
def test_a_range_keeps_both_sides_in_floats_too(low, high, again, tmp_path):
    highspy = pytest.importorskip("highspy")
    sides = [
        Constraint(orthant(1), [[1]], [-limit], row_names=["r"])
        for orthant, limit in ((Nonnegative, low), (Nonpositive, high))
    ]
    assert len(again(Problem([1], sides, maximize=np.True_), "p.mps").constraints) == 2
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "p.mps"))
    rows = highs.getLp()
    assert (max(rows.row_lower_), min(rows.row_upper_)) == pytest.approx((low, high), rel=1e-15)


def test_a_fixed_variable_stays_fixed(again):
    copy = again(Problem([1, 1], lower=[Fraction(0.1), "0.3"], upper=[0.1, 1]), "p.cbf")
    assert copy.constraints[0].h[0] == -copy.constraints[0].h[2]


@pytest.mark.parametrize("name", ["x" * 300 + ".mps", "a\0.mps"])
def test_an_impossible_path(name, tmp_path):
    with pytest.raises(InputError, match="cannot be written"):
        gradipm.write(Problem([1]), tmp_path / name)


class Wider(SecondOrder):
    def gradient(self, s, backend):
        return super().gradient(s * [2, 1], backend)


@pytest.mark.parametrize(
    ("problem", "name", "reason"),
    [
        (
            Problem([1, 1], Constraint(ball(2), name="disc")),
            "p.cbf",
            "constraint 'disc' has the set",
        ),
        (Problem([1, 1], Constraint(Wider(2))), "p.cbf", "Wider, but CBF has no such cone"),
        (Problem([1, 1], Constraint(SecondOrder(2))), "p.mps", "only linear constraints"),
        (Problem([1, 1], Constraint(SecondOrder(2))), "p.dat-s", "only LogDet and the orthants"),
        (Problem([1] * 4, Constraint(LogDet(2, hermitian=True))), "p.dat-s", r"\.dat-c"),
        (Problem([1], lower=0, P=[[1]]), "p.cbf", "no quadratic objective"),
        (Problem([1], lower=0, maximize=True), "p.dat-s", "no maximisation"),
        (Problem([1], lower=0, offset=1), "p.dat-s", "no constant"),
        (Problem([1]), "p.dat-s", "at least one variable and one constraint"),
        (Problem([1], upper=1e25), "p.mps", "as infinite"),
        (Problem(["1e20000"]), "p.mps", "exponent beyond"),
        (Problem([1, 1], Constraint(SecondOrder(3))), "p.cbf", "dimension 3"),
        (
            Problem([1], Constraint(Nonnegative(1), aslinearoperator(np.eye(1)))),
            "p.mps",
            "LinearOperator",
        ),
        (Problem([1], Constraint(LogDet(2, scaled=True), [[1], ["1e400"], [1]])), "p.cbf", "range"),
        (Problem([1, 1], Constraint(Nonnegative(2), row_names=["a"])), "p.mps", "1 row_names"),
        (Problem([1]), "p.lp", "does not tell the format"),
    ],
)
def test_a_refusal_gives_the_reason_and_keeps_the_old_file(problem, name, reason, tmp_path):
    (tmp_path / name).write_text("old")
    with pytest.raises(InputError, match=reason):
        gradipm.write(problem, tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_the_command(tmp_path, capsys):
    source, target = str(EXAMPLES / "bakery.mps"), tmp_path / "bakery.cbf.gz"
    assert main(["convert", source, str(target)]) == 0
    assert b"OBJSENSE" in gzip.decompress(target.read_bytes())
    assert_same_solution(gradipm.read(target), gradipm.read(source))
    assert main(["convert", source, str(tmp_path / "plain"), "--to", "mps"]) == 0
    for wrong in (target, tmp_path / "no" / "p.mps", tmp_path / "p.lp"):
        assert main(["convert", str(target), str(wrong)]) == 2
    errors = capsys.readouterr().err.splitlines()
    for error, cause in zip(errors, ("overwrite", "does not exist", "--to"), strict=True):
        assert cause in error
