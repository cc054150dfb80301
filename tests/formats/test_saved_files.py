"""Every reader takes files as people save them, and fails cleanly on damaged ones."""

import bz2
import gzip
import lzma
import math

import pytest
from hypothesis import given, settings
from support import EXAMPLES, assert_optimal, generators

import gradipm

SAMPLES = {
    "pentagon.dat-s": ('"', 5**0.5),
    "bakery.mps": ("*", 32),
    "log_sum.cbf": ("#", 2 * math.log(2)),
}
SAVERS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252") + b"\x1a",
    "old mac": lambda text: text.replace("\n", "\r").encode("mac-roman"),
    "tabs and blank lines": lambda text: text.replace(" ", "\t").replace("\n", "\n \n").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
}


@pytest.mark.slow
@pytest.mark.parametrize("saver", SAVERS)
@pytest.mark.parametrize("name", SAMPLES)
def test_reads_like_the_clean_file(tmp_path, name, saver):
    comment, optimum = SAMPLES[name]
    text = f"{comment} Müller… à la carte\n" + (EXAMPLES / name).read_text()
    path = tmp_path / (name.upper() + {"gzip": ".GZ", "bzip2": ".bz2"}.get(saver, ""))
    path.write_bytes(SAVERS[saver](text.replace("CAKE", "CAFÉ")))
    assert_optimal(gradipm.solve(gradipm.read(path)), optimum)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\x7fELF\0\0\1", "not a text file"),
        (gzip.compress(b"NAME\n" * 99, mtime=0)[:-9], "truncated or damaged"),
        (bz2.compress(b"NAME\n" * 99)[:-9], "truncated or damaged"),
        ("NAME\nROWS".encode("utf-16")[:-1], ":2: the utf-16 text is truncated"),
    ],
)
def test_files_that_hold_no_text(tmp_path, content, message):
    (tmp_path / "p.mps").write_bytes(content)
    with pytest.raises(gradipm.InputError, match=message):
        gradipm.read(tmp_path / "p.mps")


@pytest.mark.slow
@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.filterwarnings("ignore::gradipm.DataWarning")
@settings(max_examples=300)
@given(generators)
def test_damage_gives_a_problem_or_an_error_with_its_line(tmp_path_factory, name, generator):
    words = (EXAMPLES / name).read_text().replace("\n", " \n ").split(" ")
    junk = ["", "\n", "-1", "0", "x", "1e999", "99999999999", "nan", "*", "$", "RHS", "2.5"]
    for place in generator.choice([k for k, word in enumerate(words) if word], 2):
        words[place] = generator.choice(junk)
    path = tmp_path_factory.getbasetemp() / name
    path.write_text(" ".join(words).replace(" \n ", "\n"))
    try:
        outcome = gradipm.read(path)
    except gradipm.InputError as error:
        outcome = str(error).removeprefix(f"{path}:")
    assert isinstance(outcome, gradipm.Problem) or outcome[0].isdigit(), outcome
