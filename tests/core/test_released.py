"""Programs and files from a released version keep working."""

import importlib
import inspect
import json
import pickle

import attrs
import pytest
from released import describe, members, public_names
from support import EXAMPLES, ROOT

import gradipm
from gradipm.cli import main

pytest.importorskip("cvxpy")
STORED = ROOT / "tests" / "stored"
RELEASES = {path.stem: json.loads(path.read_text()) for path in sorted(STORED.glob("names-*.json"))}
RELEASED = {
    f"{release} {place}": (place, old)
    for release, names in RELEASES.items()
    for place, old in names.items()
}


def assert_takes_the_same_calls(old, new):
    def positional(found):
        return [item[:2] for item in found if item[1].startswith("POSITIONAL")]

    assert positional(new)[: len(positional(old))] == positional(old)
    assert {item[0] for item in old} <= {item[0] for item in new}
    required = [{name for name, _, is_optional in found if not is_optional} for found in (new, old)]
    assert required[0] <= required[1]


@pytest.mark.parametrize(("place", "old"), RELEASED.values(), ids=RELEASED)
def test_a_released_name_is_still_there(place, old):
    module, name = place.split(":")
    module = importlib.import_module(module)
    assert name in module.__all__
    value = getattr(module, name)
    assert getattr(importlib.import_module(old["defined in"]), name) is value
    new = describe(module.__name__, value)
    assert_takes_the_same_calls(old["parameters"], new["parameters"])
    for member, parameters in old["members"].items():
        assert_takes_the_same_calls(parameters, new["members"][member])


@pytest.mark.parametrize("name", ["GradientOracle", "LinearAlgebraBackend", "Preconditioner"])
def test_the_protocols_ask_no_more_of_a_plugin(name):
    assert members(getattr(gradipm, name)) == RELEASES["names-1"][f"gradipm:{name}"]["members"]


def test_a_solution_file_keeps_every_field_of_version_1(tmp_path):
    main(["solve", str(EXAMPLES / "bakery.mps"), "-q", "--output", str(tmp_path / "new.json")])
    new = json.loads((tmp_path / "new.json").read_text())
    old = json.loads((STORED / "solution-1.json").read_text())
    assert all(type(new[field]) is type(value) for field, value in old.items())
    for field in ("format_version", "status", "variable_names"):
        assert new[field] == old[field]
    for field in ("objective", "x", "row_duals"):
        assert new[field] == pytest.approx(old[field], abs=1e-4)


@pytest.mark.parametrize("path", sorted(STORED.glob("results-*/*.pickle")), ids=lambda p: p.stem)
def test_a_released_pickle_and_its_solution_file_open_whole(path, tmp_path):
    if "flint" in path.stem:
        pytest.importorskip("flint")
    written = json.loads(path.with_suffix(".json").read_text())
    pickled = pickle.loads(path.read_bytes())
    for result in (pickled, gradipm.load_result(path.with_suffix(".json"))):
        gradipm.save_result(result, tmp_path / "again.json")
        assert json.loads((tmp_path / "again.json").read_text()).items() >= written.items()
    assert [step.step for step in pickled.history] == list(range(len(pickled.history)))
    assert pickled.history[-1].gradient_calls <= pickled.gradient_calls
    if pickled.status.is_verdict:
        again = gradipm.solve(pickled.problem, warm_start=pickled)
        assert again.status == pickled.status
        assert float(again.objective or 0) == pytest.approx(float(pickled.objective or 0))


def test_help_describes_every_public_name_and_option():
    for module, name, value in public_names():
        if inspect.isclass(value) or inspect.isfunction(value):
            assert value.__doc__, f"{module}.{name}"
    for option in attrs.fields_dict(gradipm.Options):
        assert all(f"{option}:" in taker.__doc__ for taker in (gradipm.solve, gradipm.minimize))
    for field in attrs.fields_dict(gradipm.Result):
        assert field.startswith("_") or field in gradipm.Result.__doc__
