"""Decimal text stays exact, and rounds as Python rounds it, however it is held."""

import pickle
from fractions import Fraction

import attrs
import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from support import generators

import gradipm
from gradipm.choices import named_backend
from gradipm.exact import is_floating
from gradipm.sparse import exact_matrix


def read_row(folder, words):
    """A problem with these numbers as its cost and as its only equality."""
    lines = "".join(f" x{k} cost {word} row {word}\n" for k, word in enumerate(words))
    (folder / "p.mps").write_text(f"ROWS\n N cost\n E row\nCOLUMNS\n{lines}ENDATA")
    return gradipm.read(folder / "p.mps")


def random_word(generator):
    def digits(most):
        return "".join(generator.choice(list("00123456789"), generator.integers(most + 1)))

    most = generator.choice([2, 9, 12, 30])
    body = f"{digits(most)}.{digits(most)}" if generator.random() < 0.8 else digits(most)
    body = body if body.strip(".") else repr(generator.integers(99).item() / 64)
    power = f"{generator.choice(list('eEdD'))}{generator.choice(['', '+', '-'])}{digits(2)}"
    return generator.choice(["", "+", "-"]) + body + (power if power[-1].isdigit() else "")


@pytest.mark.slow
@settings(max_examples=30)
@given(generators)
def test_values_are_exact_and_round_correctly(tmp_path_factory, generator):
    words = [random_word(generator) for _ in range(200)]
    truth = [Fraction(word.lower().replace("d", "e")) for word in words]
    problem = read_row(tmp_path_factory.getbasetemp(), words)
    assert problem.A.to_scipy().toarray()[0].tolist() == list(map(float, truth))
    assert problem.c.tolist() == truth
    assert pickle.loads(pickle.dumps(problem.A)).values.tolist() == list(filter(None, truth))


@pytest.mark.parametrize(
    "word", ["1e", "e1", ".", "-", "1.2.3", "1e2.5", "+-1", "1-2", "1e+-2", "1_0"]
)
def test_what_is_no_number_is_refused(tmp_path, word):
    with pytest.raises(gradipm.InputError, match=r"p.mps:6: .*must be a finite number"):
        read_row(tmp_path, ["1", word])


@pytest.mark.parametrize(
    ("word", "floating"),
    [
        ("-1.2607937932614373e-18", True),
        ("0.0000123456789012345", True),
        ("1.387778780781445675529539585113525390625e-17", True),
        ("1.2345678901234e-18", False),
        ("0.000000000000000001", False),
        ("1e-17", False),
        ("9.5367431640625e-07", False),
    ],
)
@pytest.mark.parametrize("other", ["1", "0.1"])
def test_only_printed_floats_may_be_noise(tmp_path, word, floating, other):
    problem = read_row(tmp_path, [other, word])
    tiny = np.array([1])
    for values in (problem.c[tiny], problem.A.select(tiny).values, problem.A.values[tiny]):
        assert is_floating(values).tolist() == [floating]


def test_arrays_are_float64_when_that_loses_nothing(tmp_path):
    problem = read_row(tmp_path, ["1", "-0.375", "2.5e3", "0e-999"])
    assert problem.c.dtype == problem.A.values.dtype == np.float64
    for word in ("0.1", "9007199254740993", "0.50000000000000001"):
        problem = read_row(tmp_path, ["1", word])
        assert list(map(type, [*problem.c, *problem.A.values])) == [Fraction] * 4


def test_numbers_beyond_float64_are_kept_for_a_wide_backend(tmp_path):
    matrix = attrs.evolve(read_row(tmp_path, ["1e400", "-1e-400"])).A
    with pytest.raises(gradipm.InputError, match="too large for float64"):
        matrix.on(named_backend("numpy"))
    wide = named_backend("mpmath", 30)
    assert matrix.on(wide).values.tolist() == [wide.number("1e400"), wide.number("-1e-400")]


@given(generators)
def test_repeated_entries_add_up_exactly(generator):
    values = generator.choice([1, -1, 0.5, 0.1, -0.1, 2.0**53, 3e-20], 12)
    rows, columns = generator.integers(3, size=(2, 12))
    truth = np.full((3, 3), Fraction(0))
    np.add.at(truth, (rows, columns), [Fraction(value) for value in values])
    matrix = exact_matrix(scipy.sparse.coo_array((values, (rows, columns)), shape=(3, 3)), "A")
    assert np.array_equal((matrix.rows, matrix.columns), np.nonzero(truth))
    assert matrix.values.tolist() == truth[np.nonzero(truth)].tolist()
    assert is_floating(matrix.values).all()
