import math

import numpy as np
import pytest
from support import EXAMPLES, FLINT, assert_optimal

import gradipm
from gradipm.problem import whole_of
from gradipm.testing import check_barrier

pytestmark = pytest.mark.filterwarnings("error::gradipm.DataWarning")

LOG_SUM = (EXAMPLES / "log_sum.cbf").read_text()


def read(tmp_path, text, **options):
    (tmp_path / "p.cbf").write_text(text)
    return gradipm.read(tmp_path / "p.cbf", **options)


def one_free_row(cone, constants, free=0, sense="MIN", head="", sign=1):
    """A file that optimises one coordinate of a cone, whose others are constants."""
    lines = [f"{row} {sign * value}" for row, value in enumerate(constants) if row != free]
    return "\n".join(
        [
            f"VER\n4\n{head}OBJSENSE\n{sense}\nVAR\n1 1\nF 1",
            f"CON\n{len(constants)} 1\n{cone} {len(constants)}",
            f"OBJACOORD\n1\n0 1\nACOORD\n1\n{free} 0 1\nBCOORD\n{len(lines)}",
            *lines,
        ]
    )


ROOT2 = math.sqrt(2)
WEIGHTS = "POWCONES\n1 2\n2\n1\n3\nPOW*CONES\n1 2\n2\n1\n3\n"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        (one_free_row("Q", [0, 3, 4]), 5),
        (one_free_row("QR", [0, 2, 4]), 4),
        (one_free_row("EXP", [0, 2, 6]), 2 * math.exp(3)),
        (one_free_row("EXP*", [0, -6, -2]), 2 * math.exp(2)),
        (one_free_row("@0:POW", [16, 1, 0], 2, "MAX", "POWCONES\n1 2\n2\n1\n3\n"), 2),
        (one_free_row("@0:POW*", [4, 0.75, 0], 2, "MAX", "POW*CONES\n1 2\n2\n1\n3\n"), 2),
        (one_free_row("GMEANABS", [1, 3, 9, 0], 3, "MIN"), -3),
        (one_free_row("GMEANABS*", [1, 3, 9, 0], 3, "MAX"), 9),
        (one_free_row("GMEAN", [1, 3, 9, 0], 3, "MAX"), 3),
        (one_free_row("GMEAN", [0, 4, -6]), 0),
        (one_free_row("GMEAN*", [1, 3, 9, 0], 3, "MIN"), -9),
        (one_free_row("GMEAN*", [1, 3, 9, 0], 3, "MAX"), 0),
        (one_free_row("@0:POWH", [16, 1, 0], 2, "MAX", WEIGHTS), 2),
        (one_free_row("@0:POWH*", [4, 0.75, 0], 2, "MIN", WEIGHTS), -2),
        (one_free_row("INFNORM", [0, 3, -7, 2]), 7),
        (one_free_row("ONENORM", [0, 3, -7, 2]), 12),
        (one_free_row("SVECPSD", [0, 3 * ROOT2, 1]), 9),
        # With its own cones, QICS writes A x - b.
        (one_free_row("HVECPSD", [0, 3 * ROOT2, 4 * ROOT2, 1], sign=-1), 25),
        (one_free_row("CE", [0, 2, 4, 2], sign=-1), 4 * math.log(2)),
        (one_free_row("CRE", [0, 4, 1, 2, 1], sign=-1), 4 * math.log(2)),
        (one_free_row("SVECQE", [0, 1, 2, ROOT2, 2], sign=-1), 3 * math.log(3)),
        (one_free_row("HVECQRE", [0, 1, 0, 0, 1, 2, 0, ROOT2, 2], sign=-1), -math.log(3)),
    ],
)
def test_cones(tmp_path, text, optimum):
    assert_optimal(gradipm.solve(read(tmp_path, text)), optimum)


def test_qics_cones_with_the_standards_sign_need_a_word_from_the_user(tmp_path):
    text = one_free_row("CRE", [0, 4, 2])
    with pytest.raises(gradipm.InputError, match=r"ambiguous.*cbf-standard"):
        read(tmp_path, text)
    assert_optimal(gradipm.solve(read(tmp_path, text, format="cbf-standard")), 4 * math.log(2))
    assert gradipm.solve(read(tmp_path, text, format="cbf-qics")).status == "infeasible"


@pytest.mark.slow
@pytest.mark.parametrize(
    "cone",
    ["EXP", "EXP*", "@0:POW*", "@0:POWH", "@0:POWH*", "GMEANABS*", "GMEAN", "GMEAN*", "INFNORM"],
)
@pytest.mark.parametrize("backend", ["numpy", "mpmath", *FLINT])
def test_the_formats_own_barriers_conform(tmp_path, cone, backend):
    text = one_free_row(cone, [1] * (3 if "EXP" in cone or "H" in cone else 5), head=WEIGHTS)
    check_barrier(read(tmp_path, text).constraints[0].barrier, backend=backend)


def test_a_file_laid_out_as_by_qics_gets_a_warning_on_the_sign(tmp_path):
    # Minimise x + 3 y with x + y - 2 = 0 as QICS means it, and both nonnegative.
    text = """VER\n4\nOBJSENSE\nMIN\nVAR\n2 1\nL+ 2\nCON\n1 1\nL= 1
        OBJACOORD\n2\n0 1.0\n1 3.0\nACOORD\n2\n0 0 1.0\n0 1 1.0\nBCOORD\n1\n0 2.0"""
    with pytest.warns(gradipm.DataWarning, match=r"p.cbf:19: .*A x \+ b.*A x - b.*cbf-qics"):
        assert read(tmp_path, text).b.tolist() == [-2]
    assert_optimal(gradipm.solve(read(tmp_path, text, format="cbf-qics")), 2)
    assert read(tmp_path, text, format="cbf-standard").b.tolist() == [-2]
    assert read(tmp_path, text.replace("VER\n4", "VER\n3")).b.tolist() == [-2]


def test_the_layout_of_svec_gets_a_warning_where_it_matters(tmp_path):
    text = one_free_row("SVECPSD", [0, 3 * ROOT2, 1, 0, 0, 1])
    with pytest.warns(gradipm.DataWarning, match="p.cbf:10: SVECPSD is read as the upper"):
        assert_optimal(gradipm.solve(read(tmp_path, text)), 9)


def test_equal_cones_are_one_constraint_inside_and_many_outside(tmp_path):
    # Each x_k is at least |(3, 4) k| for even k, and sqrt(x_k) at least k for odd k.
    count, root = 24, "2\n1\n1\n"
    cones = "".join(f"@{k}:POW 3\n" if k % 2 else "Q 3\n" for k in range(1, count + 1))
    constants = [(1, k) if k % 2 else (3 * k, 4 * k) for k in range(1, count + 1)]
    text = f"""VER\n3\nPOWCONES\n{count} {2 * count}\n{root * count}OBJSENSE\nMIN
        VAR\n{count} 1\nF {count}\nCON\n{3 * count} {count}\n{cones}OBJACOORD\n{count}\n"""
    text += "".join(f"{k} 1\n" for k in range(count)) + f"ACOORD\n{count}\n"
    text += "".join(f"{3 * k} {k} 1\n" for k in range(count)) + f"BCOORD\n{2 * count}\n"
    text += "".join(f"{3 * k + 1} {a}\n{3 * k + 2} {b}\n" for k, (a, b) in enumerate(constants))
    problem = read(tmp_path, text)
    assert [item.name for item in problem.constraints] == [f"CON {k}" for k in range(count)]
    assert len(set(map(whole_of, problem.constraints))) == 2
    assert [tuple(item.h[1:]) for item in problem.constraints] == constants
    result = gradipm.solve(problem)
    assert_optimal(result, sum(k * k if k % 2 else 5 * k for k in range(1, count + 1)))
    duals = [(1, k * k, -2 * k) if k % 2 else (1, -0.6, -0.8) for k in range(1, count + 1)]
    assert np.array(result.duals) == pytest.approx(np.array(duals), rel=2e-2)


def test_matrix_variables_and_constraints(tmp_path):
    # Minimise 2 X_10 + x + 1 with tr X = 1 and [[x, 2], [2, 1]] semidefinite.
    text = """VER\n1\nOBJSENSE\nMIN\nPSDVAR\n1\n2\nVAR\n1 1\nL+ 1\nPSDCON\n1\n2\nCON\n1 1\nL= 1
        OBJFCOORD\n1\n0 1 0 1\nOBJACOORD\n1\n0 1\nOBJBCOORD\n1\nFCOORD\n2\n0 0 0 0 1\n0 0 1 1 1
        BCOORD\n1\n0 -1\nHCOORD\n1\n0 0 0 0 1\nDCOORD\n2\n0 1 0 2\n0 1 1 1"""
    result = gradipm.solve(read(tmp_path, text))
    assert_optimal(result, 4)
    assert result.x == pytest.approx([4, 0.5, -0.5, 0.5], abs=1e-4)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("VER\n2", "VER\n5", ":4: VER: the version is 5"),
        ("4 1\nF 4", "4000000000 1\nF 4", ":10: VAR: the size is 4,000,000,000, outside"),
        ("L- 1", "OPREL 1", ":17: the cone OPREL is not supported"),
        ("L- 1", "@0:POW 1", ":17: the cone @0:POW is not among the 0"),
        ("EXP 3\nEXP 3", "EXP 2\nEXP 4", ":15: the cone EXP cannot have size 2"),
        ("7 3", "8 3", ":17: CON declares size 8, but its cones 7"),
        ("CON\n", "INT\n1\n0\nCON\n", ":14: the INT section declares integer"),
        ("CON\n", "XYZCONES\n", ":13: the keyword 'XYZCONES' is not supported"),
        ("5 3 1", "5 4 1", ":29: ACOORD: the VAR index is 4, outside 0 to 3"),
        ("5 3 1", "0 0 2", ":29: ACOORD gives the entry 0 0 twice"),
        ("ACOORD\n6", "ACOORD\n5", ":31: ACOORD has more lines than its header declares"),
        ("ACOORD\n6", "ACOORD\n7", ":33: ACOORD: expected a line of 3 numbers"),
        ("6 -4\n", "", ":36: the file ends in BCOORD"),
        ("6 -4\n", "6 -4\nCHANGE", ":38: CHANGE starts a second problem"),
    ],
)
def test_errors_name_the_line(tmp_path, old, new, message):
    with pytest.raises(gradipm.InputError, match=f"p.cbf{message}"):
        read(tmp_path, LOG_SUM.replace(old, new))
