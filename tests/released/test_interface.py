"""What the last release documents is still there, unless the changelog says otherwise."""

import json
from pathlib import Path
from pkgutil import resolve_name

import pytest
from released import interface

from underfive.builder.chapters import chapters
from underfive.datasets.content import ROOT


@pytest.fixture
def release():
    (record,) = Path(__file__).parent.glob("*.json")
    return json.loads(record.read_text("utf-8"))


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


def test_documented_names_take_the_same_calls(release):
    changelog = (ROOT / "CHANGELOG.md").read_text("utf-8")
    for name, old in release["names"].items():
        now = interface.signature(resolve_name(name)) if name in interface.documented() else "gone"
        told = f"`{name.rpartition('.')[2]}`" in changelog
        assert told or (now != "gone" and accepts_old_calls(old, now)), name


@pytest.mark.filterwarnings("ignore::underfive.DataWarning")
def test_results_keep_their_columns_in_their_places(release):
    now = interface.results()
    assert {k: now[k][: len(old)] for k, old in release["results"].items()} == release["results"]


def test_commands_keep_their_flags_and_chapters_their_parameters(release):
    changelog = (ROOT / "CHANGELOG.md").read_text("utf-8")
    parameters = {name: chapter.parameters() for name, chapter in chapters().items()}
    for part, now in (("commands", interface.commands()), ("chapters", parameters)):
        for name, old in release[part].items():
            assert all(f"`{gone}`" in changelog for gone in set(old) - set(now[name])), name
