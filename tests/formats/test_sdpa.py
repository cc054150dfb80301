from fractions import Fraction

import pytest
from support import assert_optimal

import gradipm

# Minimise x + y with [[x, 1], [1, y]] semidefinite and x >= 2: 2.5 at (2, 0.5).
SPARSE = """" a comment
2 = variables
2 = blocks
(2, -1) = sizes
{1.0, 1.0}
0 1 1 2 -1
0 2 1 1 2
1 1 1 1 1
1 2 1 1 1
2 1 2 2 1
"""
DENSE = """2
2
2 -1
1 1
{ {{0, -1}, {-1, 0}} {2} }
{ {{1, 0}, {0, 0}} {1} }
{ {{0, 0}, {0, 1}} {0} }
"""


def read(tmp_path, text, name="p.dat-s", **options):
    (tmp_path / name).write_text(text)
    return gradipm.read(tmp_path / name, **options)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (SPARSE, "p.dat-s"),
        (SPARSE.replace("0 1 1 2", "0 1 2 1"), "p.dat-s"),
        (SPARSE.replace("1.0, 1.0", "1.0,\n 0.1D+1"), "P.DAT-S"),
        (DENSE, "p.dat"),
    ],
)
def test_forms_of_one_problem(tmp_path, text, name):
    result = gradipm.solve(read(tmp_path, text, name))
    assert_optimal(result, 2.5)
    assert result.duals[0].ravel() == pytest.approx([0.25, -0.5, -0.5, 1], abs=1e-3)
    assert result.duals[1] == pytest.approx([0.75], abs=1e-3)


def test_decimal_text_is_kept_exactly(tmp_path):
    digits = "0." + "123456789" * 5
    assert read(tmp_path, SPARSE.replace("1.0,", f"{digits},")).c[0] == Fraction(digits)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2 = variables", "two", ":2: the number of variables must be a whole number"),
        ("2 = variables", "99999999999", ":2: .*outside 1 to 10,000,000"),
        ("(2, -1)", "(2000000, -1)", ":4: .*over the limit"),
        ("(2, -1)", "(2, 0)", ":4: block 2 has size 0"),
        ("{1.0, 1.0}", "1.0", ":6: the objective: expected 2 .* from line 5"),
        ("{1.0, 1.0}", "1 nan", ":5: .*finite number, not 'nan'"),
        ("0 1 1 2 -1", "0 1 1 3 -1", ":6: the column is 3, outside 1 to 2"),
        ("0 1 1 2 -1", "0 3 1 1 -1", ":6: the block number is 3"),
        ("0 1 1 2 -1", "0 1 1 2 -1,5", ":6: an entry needs 5 numbers"),
        ("0 1 1 2 -1", "0 1 1 2 -1\n0 1 2 1 -3", ":7: .*twice, with different values"),
        ("2 1 2 2 1\n", "2 1 2", ":10: an entry needs 5 numbers"),
        ("2 1 2 2 1\n", "", ":9: the file ends after F_1 of 2"),
        ("2 1 2 2 1\n", "2 1 2 2 1\n*INTEGER\n*1\n", r":11: the \*INTEGER section .* --relax"),
    ],
)
def test_errors_name_the_line(tmp_path, old, new, message):
    with pytest.raises(gradipm.InputError, match=f"p.dat-s{message}"):
        read(tmp_path, SPARSE.replace(old, new))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DENSE.replace("{-1, 0}", "{-2, 0}"), ":5: block 1 of F_0 is not symmetric"),
        (DENSE.replace("{0} }", ""), ":7: the file ends in block 2 of F_2"),
        (DENSE + "7\n", ":8: data continue"),
    ],
)
def test_dense_errors_name_the_line(tmp_path, text, message):
    with pytest.raises(gradipm.InputError, match=message):
        read(tmp_path, text, "p.dat")


def test_relax_drops_the_integer_section(tmp_path):
    assert_optimal(gradipm.solve(read(tmp_path, SPARSE + "*INTEGER\n*2\n", relax=True)), 2.5)
