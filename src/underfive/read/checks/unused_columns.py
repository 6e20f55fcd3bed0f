"""The columns that have no role. In a user's own layout they make one question together."""

import re
from itertools import pairwise

import pandas as pd

from underfive.core.errors import format_list
from underfive.core.labels import name_key
from underfive.field.forms import CAUSE
from underfive.files.account import IGNORE, ask
from underfive.files.links import LINK
from underfive.files.privacy import quotable
from underfive.files.sources import UNNAMED
from underfive.files.table import Table
from underfive.read.questionnaires import QUESTIONS
from underfive.read.spec import File

_OF_THE_SERVER = re.compile(
    r"_.*|(parent_)?key|set-of-.*|(meta|formhub)[/-].*|.*_count|start|end|today|audit(_url)?|edits"
    r"|device_?id|user_?name|simserial|subscriberid|phonenumber|instance(id|name)|formversion"
    r"|submissiondate|submitter(id|name)|attachments(present|expected)|status|reviewstate",
    re.IGNORECASE,
)
# Our questionnaires and the tables that we save have these, and no reader needs them all.
_OURS = {name_key(text) for question in QUESTIONS for text in question}
_SAVED = {
    "child": {"mother", "name"},
    "woman": {
        "problem",
        "mother",
        "mother_birth_month",
        "interview_month",
        "cluster",
        "stratum",
        "region",
        "residence",
    },
    "household": {"households", "clusters", "measured_effect", "neonatal_effect", "mean_weight"},
    "group": {"flag", "flags", "simulated"},
}


def unused_columns(table: Table) -> list[str]:
    """The columns that have no role, and that the user has not said to ignore."""
    names = [n for n in table.columns if n and table.columns.count(n) == 1]
    return [name for name in names if name not in table.account.roles and name != LINK]


def check_unused_columns(file: File) -> None:
    """Any such column may bear on the result, and only the user can say that it does not."""
    table, account, names = file.table, file.account, unused_columns(file.table)
    ignored = [name for name in table.columns if account.roles.get(name) == IGNORE]
    account.unused = [n for n in [*names, *ignored] if table.has_header and quotable(n, 200)]
    if account.programme or "unused columns" in file.kind.skips:
        return
    own = _SAVED[file.kind.row] | {str(name) for name in account.where or ()}
    names = [
        n for n in names if n not in own and not n.startswith(CAUSE) and not UNNAMED.fullmatch(n)
    ]
    if file.is_from_a_server:
        questions = {*account.roles, *names}
        names = [n for n in names if n.rpartition("/")[0] not in questions]
        names = [n for n in names if not _OF_THE_SERVER.fullmatch(n)]
        ours = _OURS | set(map(name_key, own))
        names = [n for n in names if ours.isdisjoint(map(name_key, [n, re.split("[/-]", n)[-1]]))]
    shown = [name if name in account.unused else "one with a long name" for name in names]
    if shown := shown + [f"the one with no name after {name}" for name in _before_unnamed(table)]:
        ask(
            f"{table.name}: these columns have no role, and were not used: "
            f"{format_list(shown, 30)}. "
            "Give each its role, or the role 'ignore', in reading.xlsx or in columns=."
        )


def _before_unnamed(table: Table) -> list[str]:
    """The used columns whose heading may span the next one too, as for boys and girls."""
    rows = () if table.sample is None else table.sample
    return [
        before
        for place, (before, name) in enumerate(pairwise(table.columns), start=1)
        if (not name or UNNAMED.fullmatch(name))
        and name not in table.account.roles
        and table.account.roles.get(before, IGNORE) != IGNORE
        and any(
            pd.notna(cell) and str(cell).strip() for row in rows for cell in row[place : place + 1]
        )
    ]
