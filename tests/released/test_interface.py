"""What a release offered is still there. Each JSON file beside this one records a release."""

import json
from pathlib import Path

import pytest
from released import interface

import underfive as u5
from underfive.builder.chapters import chapters


@pytest.fixture(params=sorted(Path(__file__).parent.glob("*.json")), ids=lambda path: path.stem)
def release(request):
    return json.loads(request.param.read_text("utf-8"))


def accepts_old_calls(old, new):
    """Old arguments keep their places and defaults, and new ones are optional."""
    if old is None or new is None:
        return old == new
    now = {argument.partition("=")[0].lstrip("*"): argument for argument in new}
    for place, argument in enumerate(old):
        name, _, default = argument.lstrip("*").partition("=")
        found = now.pop(name, None)
        if found is None or (default and found.partition("=")[2] != default):
            return False
        positional = not any(earlier.startswith("*") for earlier in old[: place + 1])
        if positional and (found.startswith("*") or new[place] != found):
            return False
    return all("=" in argument for argument in now.values())


@pytest.mark.parametrize(
    "new", [["b=1", "a"], ["a"], ["a", "b=2"], ["a", "*b=1"], ["a", "b=1", "*c"], None]
)
def test_a_broken_signature_is_noticed(new):
    assert not accepts_old_calls(["a", "b=1"], new)


def test_exported_names_and_the_notebooks_inner_names_take_the_same_calls(release):
    for name, old in release["names"].items():
        assert accepts_old_calls(old, interface.signature(interface.resolve(name))), name
        assert not name.startswith("underfive:") or name.partition(":")[2] in u5.__all__


@pytest.mark.filterwarnings("ignore::underfive.DataWarning")
def test_results_keep_their_columns_in_their_places(release):
    now = interface.results()
    assert {k: now[k][: len(old)] for k, old in release["results"].items()} == release["results"]


def test_commands_keep_their_flags_and_chapters_their_parameters(release):
    parameters = {name: chapter.parameters() for name, chapter in chapters().items()}
    for part, now in (("commands", interface.commands()), ("chapters", parameters)):
        for name, old in release[part].items():
            assert set(old) <= set(now[name]), name


def test_an_old_path_is_the_same_module_and_the_packed_arrays_remain():
    assert interface.resolve("underfive.errors:DataError") is u5.errors.DataError is u5.DataError
    model = interface.resolve("underfive.ages.model:find_model")("A")
    assert model.direct[0, :5].shape == (5,) and model.widening[0, :, 0].shape == (2,)
    assert model.screens[0, 1].tolist() == list(model.calibration(False).screens[99])
