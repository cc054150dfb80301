import json

import pytest
from support import EXAMPLES, ROOT

import gradipm
from gradipm import InputError, studies
from gradipm.cli import main

PNG = b"\x89PNG"


@pytest.mark.slow
def test_precision_on_a_file(tmp_path, capsys):
    pytest.importorskip("matplotlib")
    files = ["--output", str(tmp_path / "s.json"), "--plot", str(tmp_path / "s.png")]
    assert (
        main(["study", "precision", str(EXAMPLES / "bakery.mps"), "--digits", "12", "30", *files])
        == 0
    )
    out, err = capsys.readouterr()
    assert "digits reached" in out
    assert "100%" in err
    few, many = (row["digits_reached"] for row in studies.Study.load(tmp_path / "s.json").rows)
    assert 6 < few < 13 < 15 < many < 31
    assert (tmp_path / "s.png").read_bytes().startswith(PNG)


@pytest.mark.slow
def test_scaling_shows_newton_paying_for_each_variable(tmp_path):
    pytest.importorskip("matplotlib")
    study = studies.scaling(sizes=(8, 24, 80))
    exponents = {(fit["problem"], fit["preconditioner"]): fit["exponent"] for fit in study.summary}
    assert exponents["max-cut", "newton"] > 0.9 > exponents["max-cut", "excentricity"]
    study.plot(tmp_path / "s.svg")
    assert "<svg" in (tmp_path / "s.svg").read_text()


@pytest.mark.slow
def test_excentricity_stays_within_the_corrected_bounds(tmp_path, capsys):
    pytest.importorskip("matplotlib")
    plot = tmp_path / "s.png"
    assert (
        main(
            [
                "study",
                "excentricity",
                "--variables",
                "3",
                "--tol",
                "0.01",
                "--json",
                "--plot",
                str(plot),
            ]
        )
        == 0
    )
    updates, steps = json.loads(capsys.readouterr().out)["summary"]
    assert updates["over_corrected_bound"] == steps["over_corrected_bound"] == 0
    assert updates["total_change"] < 0 < steps["total_change"]
    assert plot.read_bytes().startswith(PNG)


def test_a_solve_can_be_plotted(tmp_path):
    pytest.importorskip("matplotlib")
    solve = ["solve", str(EXAMPLES / "pentagon.dat-s"), "--plot"]
    assert main([*solve, str(tmp_path / "p.png")]) == 0
    assert (tmp_path / "p.png").read_bytes().startswith(PNG)
    assert main([*solve, str(tmp_path / "p.doc")]) == 2


def test_a_study_file_of_version_1_opens(tmp_path):
    stored = ROOT / "tests" / "stored" / "study-1.json"
    study = studies.Study.load(stored)
    assert json.loads(study.to_json()) == json.loads(stored.read_text())
    (tmp_path / "new.json").write_text('{"format_version": 99}')
    with pytest.raises(InputError, match="needs a newer gradipm"):
        studies.Study.load(tmp_path / "new.json")


@pytest.mark.slow
def test_precision_on_several_backends_in_processes(capsys):
    path, names = EXAMPLES / "bakery.mps", ["float32", "numpy", "mpmath"]
    flags = ["--digits", "24", "--backend", *names, "--workers", "1", "--json"]
    assert main(["study", "precision", str(path), *flags]) == 0
    rows = json.loads(capsys.readouterr().out)["rows"]
    assert [(row["backend"], row["digits"]) for row in rows] == [
        *zip(names, (7, 16, 24), strict=True)
    ]
    assert all(row["digits_reached"] > row["digits"] - 3 for row in rows)
    alone = studies.precision(gradipm.read(path), digits=[24], backend=names).rows
    assert [row | {"seconds": 0} for row in rows] == [row | {"seconds": 0} for row in alone]
