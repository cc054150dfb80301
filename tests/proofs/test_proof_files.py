"""No file, however it was changed, yields a false claim or anything but a clear refusal."""

import copy
import importlib
import json
from fractions import Fraction

import attrs
import numpy as np
import pytest
from exact_problems import planted_conic, planted_linear
from support import EXAMPLES, FLINT, ball

import gradipm
from gradipm import Constraint, InputError, Problem
from gradipm.cli import main

pytestmark = pytest.mark.skipif(not FLINT, reason="needs the flint extra")
PROBLEMS = {
    "linear": planted_linear(np.random.default_rng(3)),
    "conic": planted_conic(np.random.default_rng(0), is_quadratic=True),
    "cuts": (Problem([3, 4], Constraint(ball())), -5),
}
JUNK = None, True, 7, 1.5, "", "1/0", "1e9", "nan", "٣", [], ["1"], {}, {"0": {}}, "9" * 5000


def written(problem, path):
    gradipm.save_proof(proof := gradipm.prove(problem), path)
    return proof, json.loads(path.read_text())


def resealed(document, path):
    """As someone would who knows the format, so that the mathematics has to catch it."""
    checksum = importlib.import_module("gradipm.proofs.files").checksum
    path.write_text(json.dumps(document | {"sha256": checksum(document)}))


def places(value):
    """Each container in a document, with each of its keys."""
    keys = (
        value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    )
    for key in keys:
        yield value, key
        yield from places(value[key])


def is_refused_or_true(problem, path, optimum):
    try:
        proof = gradipm.verify(problem, path)
    except InputError as error:
        message = str(error)
    else:
        assert proof.lower is None or proof.lower <= optimum
        assert proof.upper is None or optimum <= proof.upper
        assert (proof.is_infeasible, proof.is_unbounded) == (False, False)
        return False
    assert message.startswith(str(path))
    return True


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_saved_proof_verifies_to_the_same_bounds(tmp_path, name):
    (problem, optimum), path = PROBLEMS[name], tmp_path / "p.json"
    proof, document = written(problem, path)
    again = gradipm.verify(problem, path)
    assert (again.lower, again.upper) == (proof.lower, proof.upper)
    assert again.lower <= optimum <= again.upper
    assert document["format_version"] == 1


@pytest.mark.parametrize("name", PROBLEMS)
def test_altered_numbers_and_fields_yield_nothing_false(tmp_path, name):
    (problem, optimum), path, generator = (
        PROBLEMS[name],
        tmp_path / "p.json",
        np.random.default_rng(0),
    )
    (_, original), refused = written(problem, path), 0
    for trial in range(200):
        spots = list(places(document := copy.deepcopy(original)))
        holder, key = spots[generator.integers(len(spots))]
        if trial % 2 and isinstance(holder[key], str) and key != "sha256":
            change = Fraction(int(generator.choice([-1, 1])), 10 ** int(generator.integers(40)))
            holder[key] = str(Fraction(holder[key]) + change)
        elif trial % 10:
            holder[key] = JUNK[generator.integers(len(JUNK))]
        else:
            del holder[key]
        resealed(document, path)
        refused += is_refused_or_true(problem, path, optimum)
    assert refused > 100


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"lower": "-4"}, "not what it claims"),
        ({"upper": "-6"}, "not what it claims"),
        ({"is_infeasible": True}, "not what it claims"),
        ({"farkas": "dual"}, "dual equations"),
        ({"ray": "point"}, "no cone"),
        ({"bits": 10**9}, "bits must be"),
        ({"format_version": 2}, "format_version 2"),
    ],
)
def test_a_stronger_claim_is_refused(tmp_path, changes, reason):
    problem, path = PROBLEMS["cuts"][0], tmp_path / "p.json"
    _, document = written(problem, path)
    resealed(document | {key: document.get(own, own) for key, own in changes.items()}, path)
    with pytest.raises(InputError, match=reason):
        gradipm.verify(problem, path)


@pytest.mark.parametrize("change", [Fraction(1, 10**30), Fraction(-1, 10**30), Fraction(1, 2)])
def test_a_proof_for_another_problem_yields_nothing_false(tmp_path, change):
    problem, path = Problem([1, 2], A=[[1, 1]], b=[3], lower=0, upper=[2, 5]), tmp_path / "p.json"
    written(problem, path)
    for other, optimum in [
        (attrs.evolve(problem, b=[3 + change]), 4 + 2 * change),
        (attrs.evolve(problem, c=[1 + change, 2]), 4 + 2 * change),
        (attrs.evolve(problem, upper=[2 + change, 5]), 4 - change),
        (attrs.evolve(problem, offset=change), 4 + change),
        (attrs.evolve(problem, maximize=True), 6),
    ]:
        assert is_refused_or_true(other, path, optimum)


def test_damaged_bytes_are_refused(tmp_path, monkeypatch):
    (problem, optimum), path, generator = (
        PROBLEMS["cuts"],
        tmp_path / "p.json",
        np.random.default_rng(0),
    )
    written(problem, path)
    whole = path.read_bytes()
    damaged = [b"", b"[" * 10**5, b"1" * 10**4, b"\xff\xfe\x00", b"[]", b'{"sha256": 1}']
    for place in generator.integers(len(whole) - 1, size=100):
        damaged += [whole[:place], whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]]
    for content in damaged:
        path.write_bytes(content)
        assert is_refused_or_true(problem, path, optimum)
    path.write_bytes(whole)
    monkeypatch.setattr("gradipm.proofs.files.MOST_BYTES", 100)
    with pytest.raises(InputError, match="larger than the limit"):
        gradipm.verify(problem, path)


def test_the_commands(tmp_path, capsys):
    bakery, pentagon, path = (
        str(EXAMPLES / "bakery.mps"),
        str(EXAMPLES / "pentagon.dat-s"),
        str(tmp_path / "p"),
    )
    assert main(["solve", bakery, "-q", "--prove", path]) == 0
    assert "proved            optimum = 32\n" in capsys.readouterr().out
    assert main(["verify", bakery, path, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["lower"] == "32"
    assert main(["verify", pentagon, path]) == 2
    assert "does not hold for this problem" in capsys.readouterr().err
    assert main(["solve", pentagon, "-q", "--json", "--prove", path]) == 0
    assert Fraction(json.loads(capsys.readouterr().out)["proof"]["upper"]) ** 2 > 5
    assert main(["solve", pentagon, "--prove", path, "--output", path]) == 2


def test_without_flint_the_error_names_the_extra(monkeypatch):
    monkeypatch.setattr("gradipm.proofs.find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"\[flint\]"):
        gradipm.prove(Problem([1], lower=0))
