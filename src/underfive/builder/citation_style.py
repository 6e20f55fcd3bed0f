"""A Sphinx extension that cites as the notebooks do: "Li and others (2019)"."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

from sphinxcontrib.bibtex.plugin import register_plugin
from sphinxcontrib.bibtex.style.referencing import BracketStyle, PersonStyle
from sphinxcontrib.bibtex.style.referencing.author_year import AuthorYearReferenceStyle

_ROUND = partial(BracketStyle, left="(", right=")")


@dataclass
class _AndOthers(AuthorYearReferenceStyle):
    bracket_textual: BracketStyle = field(default_factory=_ROUND)
    bracket_parenthetical: BracketStyle = field(default_factory=_ROUND)
    person: PersonStyle = field(default_factory=partial(PersonStyle, other=" and others"))


def setup(_: Any) -> dict[str, bool]:
    """Register the style."""
    register_plugin("sphinxcontrib.bibtex.style.referencing", "and_others", _AndOthers)
    return {"parallel_read_safe": True}
