import json
import re

import pytest
from support import EXAMPLES, assert_optimal

import gradipm
from gradipm.cli import main

BAKERY = (EXAMPLES / "bakery.mps").read_text()
UPPER = " UP SHOP      BREAD              4.0"


def read(tmp_path, text, **options):
    (tmp_path / "p.mps").write_text(text)
    return gradipm.read(tmp_path / "p.mps", **options)


def test_answers_come_by_name(tmp_path):
    assert main(["solve", str(EXAMPLES / "bakery.mps"), "--output", str(tmp_path / "out")]) == 0
    saved = json.loads((tmp_path / "out").read_text())
    assert saved["objective"] == pytest.approx(32)
    values = dict(zip(saved["variable_names"], saved["x"], strict=True))
    assert values == pytest.approx({"BREAD": 2, "CAKE": 6, "TOTAL": 8}, abs=1e-5)
    assert saved["row_duals"] == pytest.approx({"OVEN": 1.5, "MIXER": 1, "BATCHES": 0}, abs=1e-5)


@pytest.mark.parametrize(
    "text",
    [
        re.sub(" +", " ", BAKERY),
        re.sub(" +", "\t", BAKERY),
        re.sub("(?m)^ +", "", BAKERY),
        re.sub("(?m)^(?=[A-Z])", "  ", BAKERY),
        BAKERY.lower(),
        BAKERY.replace("MIXER", "M X R").replace("CAKE", "C  E"),
        BAKERY.replace("LIMITS", "      ").replace("SHOP", "    "),
        BAKERY.replace("CAKE      MIXER", "          MIXER"),
        BAKERY.replace("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"),
        BAKERY.replace("TOTAL", "RHS  ").replace("12.0", "1.2D1"),
        BAKERY.replace("-1.0", "-0.5 BATCHES -0.5 $ in two halves"),
        BAKERY.replace("ROWS", "OBJNAME PROFIT\nROWS\n N  OTHER"),
    ],
)
def test_forms_of_one_problem(tmp_path, text):
    assert_optimal(gradipm.solve(read(tmp_path, text)), 32)


def extremes(tmp_path, row, sections, **options):
    text = f"NAME\nOBJSENSE {{}}\nROWS\n N c\n {row} r\nCOLUMNS\n x c 1 r 1\n{sections}\nENDATA"
    problems = (read(tmp_path, text.format(sense), **options) for sense in ("MIN", "MAX"))
    return [gradipm.solve(problem).objective for problem in problems]


@pytest.mark.parametrize(
    ("row", "width", "limits"),
    [("G", -2, [5, 7]), ("G", 2, [5, 7]), ("L", -2, [3, 5]), ("E", 2, [5, 7]), ("E", -2, [3, 5])],
)
def test_ranges(tmp_path, row, width, limits):
    found = extremes(tmp_path, row, f"RHS\n b r 5\nRANGES\n w r {width}")
    assert found == pytest.approx(limits, abs=1e-5)


@pytest.mark.parametrize(
    ("bounds", "limits"),
    [
        ("UP b x 3", [0, 3]),
        ("UP b x 1e30", [0, None]),
        ("LO b x -2", [-2, None]),
        ("LO b x -Inf", [None, None]),
        ("FX b x 4", [4, 4]),
        ("FR b x", [None, None]),
        ("UP b x -1\n MI b x", [None, -1]),
        ("UP b x 3\n PL x", [0, None]),
        ("BV b x", [0, 1]),
        ("LI b x 2\n UI b x 6", [2, 6]),
    ],
)
def test_bounds(tmp_path, bounds, limits):
    found = extremes(tmp_path, "N", f"BOUNDS\n {bounds}", relax=True)
    assert found == pytest.approx(limits, abs=1e-5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ENDATA\n", "", ":20: the file ends without ENDATA"),
        (" L  OVEN", " X  OVEN", ":7: the row type must be"),
        (" L  MIXER", " L  OVEN", ":8: the row 'OVEN' is declared twice"),
        ("TOTAL     BATCHES", "TOTAL     BATCH  ", ":15: the row 'BATCH' is not declared"),
        ("-1.0", "-1,0", ":15: .*decimal point"),
        ("-1.0", "", ":15: expected a name, then pairs"),
        ("LIMITS    PROFIT", "OTHERS    PROFIT", ":18: RHS has two sets"),
        (UPPER, " UP SHOP BREAD -4", ":20: 'BREAD' has a negative upper bound"),
        (UPPER, " UP SHOP BREAD", ":20: the UP bound has no value"),
        (UPPER, " UP SHOP BRED 4", ":20: .*unknown column 'BRED'"),
        (UPPER, " SC SHOP BREAD 4", ":20: the semi-continuous bound SC"),
        (UPPER, " BV SHOP BREAD", ":20: the bound BV declares integer .*--relax"),
        ("COLUMNS", "COLUMNS\n M 'MARKER' 'INTORG'", ":11: the marker INTORG declares integer"),
        ("ENDATA", "QUADOBJ\n CAKE CAKE 1\nENDATA", ":21: the QUADOBJ section"),
        ("ENDATA", "ENDATA\nNAME\nQUADOBJ", ":23: the QUADOBJ section"),
        ("ENDATA", "SOS\n S1 SOS s 1\nENDATA", ":21: the SOS section"),
        ("BOUNDS", "BOUNDZ", ":19: unknown section 'BOUNDZ'"),
    ],
)
def test_errors_name_the_line(tmp_path, old, new, message):
    with pytest.raises(gradipm.InputError, match=f"p.mps{message}"):
        read(tmp_path, BAKERY.replace(old, new))
