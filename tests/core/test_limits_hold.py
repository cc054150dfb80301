"""Limits on time and memory act before the work or the allocation that they are to prevent."""

import json

import numpy as np
import pytest
import qdldl
import scipy.sparse
from support import EXAMPLES, ball

import gradipm
from gradipm import limits
from gradipm_backends import FloatBackend, MpmathBackend, NumpyBackend
from gradipm_backends.float64 import fill


class Late(BaseException):
    pass


def ring():
    raise Late


def triplets(matrix, backend):
    rows, columns = np.nonzero(matrix)
    return gradipm.Triplets(rows, columns, backend.array(matrix[rows, columns]), matrix.shape)


class Narrow(FloatBackend):
    dtype = np.float32


@pytest.mark.parametrize("backend", [NumpyBackend(), Narrow(), MpmathBackend(20)])
def test_an_elimination_looks_at_the_clock(backend):
    matrix = np.random.default_rng(0).normal(size=(5, 8))
    with backend.activate(8), limits.timed_by(ring), pytest.raises(Late):
        backend.eliminate(triplets(matrix, backend))


def test_an_elimination_in_several_panels_finds_the_rank():
    generator, backend = np.random.default_rng(0), NumpyBackend()
    matrix = generator.normal(size=(600, 450)) @ generator.normal(size=(450, 700))
    problem = gradipm.Problem(matrix.T @ generator.normal(size=600), A=matrix, b=matrix.sum(axis=1))
    null_space = backend.eliminate(triplets(matrix, backend)).null_space.to_scipy()
    assert null_space.shape == (700, 250)
    assert np.abs(matrix @ null_space).max() < 1e-8
    assert gradipm.solve(problem, schedule="adaptive").objective == pytest.approx(sum(problem.c))


def test_a_barrier_cannot_swallow_the_time_limit():
    def gradient(x):
        while x.any():
            try:
                limits.check_time()
            except Exception:
                return None
        return ball().gradient(x, NumpyBackend())

    barrier = gradipm.FunctionBarrier(gradient, interior_point=np.zeros(2), nu=1)
    assert gradipm.minimize([1, 1], barrier, time_limit=0.05).stop_reason == "time_limit"
    limits.check_time()


def test_a_factor_that_fills_in_is_known_without_computing_it(monkeypatch):
    generator, size = np.random.default_rng(0), 5000
    edges = scipy.sparse.coo_array(
        (np.ones(4 * size), generator.integers(size, size=(2, 4 * size))), (size, size)
    )
    upper = scipy.sparse.triu(edges + edges.T + 50 * scipy.sparse.eye_array(size)).tocoo()
    monkeypatch.setattr(qdldl, "Solver", None)
    solve = NumpyBackend().sparse_system(upper.row, upper.col, size).factor(upper.data)
    x = generator.normal(size=size)
    assert solve((upper + scipy.sparse.triu(upper, 1).T) @ x) == pytest.approx(x)


@pytest.mark.parametrize("links", [0, 60])
def test_the_counts_of_fill_are_near_those_of_qdldl_on_a_mesh_with_a_dense_row(links):
    side, generator = 50, np.random.default_rng(0)
    line = scipy.sparse.eye_array(side, k=1)
    upper = scipy.sparse.lil_array(scipy.sparse.kronsum(line, line))
    upper[0, :] = upper[*np.sort(generator.integers(side**2, size=(2, links)), axis=0)] = 1
    upper = scipy.sparse.csc_array(upper + scipy.sparse.eye_array(side**2) * side**2)
    cost = (np.diff(qdldl.Solver(upper, upper=True).factors()[0].indptr) ** 2).sum() / 2
    pattern = scipy.sparse.csr_array(upper + upper.T)
    assert cost / 2 < fill.minimum_degree_cost(pattern, np.inf) < cost * 2
    assert cost < fill.envelope_cost(pattern) < cost * (100 if links else 5)


def test_what_does_not_fit_is_refused_with_what_it_needs(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "usable_bytes", lambda: 10**9)
    (tmp_path / "a.dat-s").write_text("1\n1\n5000\n1\n1 1 1 1 1\n")
    with pytest.raises(gradipm.InputError, match=r"needs 3\.2 GB, but there are 1\.0; .*block 1"):
        gradipm.solve(gradipm.read(tmp_path / "a.dat-s"))


def test_a_memory_error_that_nothing_foresaw_is_named(monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(NumpyBackend, "operator", fail)
    with pytest.raises(gradipm.InputError, match="the solve needs more memory"):
        gradipm.solve(gradipm.read(EXAMPLES / "bakery.mps"))


@pytest.mark.parametrize(
    ("line", "folder", "name"),
    [("0::/a/b", "", "memory.max"), ("4:cpu,memory:/a/b", "memory", "memory.limit_in_bytes")],
)
def test_the_limit_of_each_enclosing_cgroup_counts(tmp_path, line, folder, name):
    (tmp_path / "cgroup").write_text(f"7:pids:/other\n{line}\n")
    for group, limit in {"": 900, "a": 500, "a/b": "max", "other": 1}.items():
        (tmp_path / folder / group).mkdir(parents=True, exist_ok=True)
        (tmp_path / folder / group / name).write_text(f"{limit}\n")
    assert sorted(limits.cgroup_limits(tmp_path / "cgroup", tmp_path)) == [500, 900]


@pytest.mark.parametrize(
    "sections",
    [
        "VAR\n1 1\nF 1\nPSDCON\n1\n14000\nCON\n90000000 1\nL+ 90000000\n",
        "PSDVAR\n1\n4400\nVAR\n9000000 1\nF 9000000\n",
        "VAR\n9000000 1\nF 9000000\nPSDVAR\n1\n4400\n",
    ],
)
def test_the_limits_of_cbf_hold_for_all_sections_together(tmp_path, sections):
    (tmp_path / "a.cbf").write_text(f"VER\n3\nOBJSENSE\nMIN\n{sections}")
    with pytest.raises(gradipm.InputError, match=r"a\.cbf:\d+: .* together exceed"):
        gradipm.read(tmp_path / "a.cbf")


def test_a_solution_file_cannot_claim_far_more_bits_than_it_holds(tmp_path):
    path = tmp_path / "a.json"
    gradipm.save_result(gradipm.solve(gradipm.read(EXAMPLES / "bakery.mps")), path)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"bits": 10**8}))
    with pytest.raises(gradipm.InputError, match="bits must lie between"):
        gradipm.load_result(path)
