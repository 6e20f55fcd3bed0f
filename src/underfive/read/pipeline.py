"""The one road from a user's file to a table. Every reader takes it."""

from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import pandas as pd
from tqdm import tqdm

from underfive.core.errors import DataError
from underfive.core.progress import is_watched
from underfive.files.sources import best_table, open_tables
from underfive.files.table import Table
from underfive.read.account import Account, Counts
from underfive.read.apply_mapping import apply_mapping
from underfive.read.checks.copies import Copies, ask_of_forms_sent_twice, ask_of_submission_dates
from underfive.read.checks.overlooked import Overlooked
from underfive.read.checks.result import check_result
from underfive.read.checks.roles import check_roles
from underfive.read.checks.rows import check_rows
from underfive.read.checks.shapes import unreadable_shape
from underfive.read.checks.sheets import check_sheets
from underfive.read.checks.unused_columns import check_unused_columns
from underfive.read.options import Options, new_account, read_options
from underfive.read.spec import F, File, Kind, R

# Of a file that is read in parts, the later checks see at most this many rows of each.
_SAMPLE = 20_000


def read(kind: Kind[F, R], source: Any, **given: Any) -> R:
    """Open, choose the table, give columns their roles, check, decode, and check the result."""
    options = read_options(given)
    account = new_account(options)
    account.assumed = {name: getattr(options, name) for name in kind.assumptions}
    with account.collect_warnings(), ExitStack() as opened:
        tables = opened.enter_context(kind.open(source, options, account))
        if options.children is not None:
            tables += opened.enter_context(open_tables(options.children, account))
        try:
            result = _read_tables(kind, source, tables, options, account, opened)
        except DataError as error:
            if account.programme or not (shape := unreadable_shape(tables)):
                raise
            raise DataError(f"{shape} As it stands: {error}", options=error.options) from None
    kind.main_table(result).attrs.update(account.attrs)
    return result


def _read_tables(
    kind: Kind[F, R],
    source: Any,
    tables: list[Table],
    options: Options,
    account: Account,
    opened: ExitStack,
) -> R:
    tables, named = apply_mapping(tables, kind, options)
    found = File(
        kind=kind, options=options, account=account, tables=tables, table=tables[0], named=named
    )
    found = replace(found, table=best_table(tables, lambda t: kind.likeness(t, found)))
    for path in kind.beside(source, found):
        tables += opened.enter_context(open_tables(path, account))

    file = kind.assign(found)
    check_sheets(file)
    ask_of_forms_sent_twice(file)
    ask_of_submission_dates(file)
    decoded, file = _check_and_decode(kind, file)
    result = kind.finish(decoded, file)

    check_roles(file)
    check_unused_columns(file)
    check_result(kind.main_table(result), file)
    return result


def _check_and_decode(kind: Kind[F, R], file: F) -> tuple[Any, F]:
    """What the rows decode to, and the file with its rows or a sample of them."""
    overlooked = Overlooked(file)
    chunks = file.table.chunks(file.names, overlooked.watched)
    decoded, copies = None, Copies()
    seen: list[pd.DataFrame] = []
    quiet = kind.merge is None or not is_watched()
    with tqdm(
        desc="Read", unit=" rows", unit_scale=True, delay=2, leave=False, disable=quiet
    ) as bar:
        for frame in chunks if kind.merge else [pd.concat(list(chunks))]:
            overlooked.refuse_samples()
            rows = check_rows(kind.reshape(file.with_rows(frame)))
            copies.add(rows)
            if kind.count:
                file.account.in_file = (file.account.in_file or Counts()) + rows.counts()
            part = _decode(kind.select(rows))
            decoded = kind.merge(decoded, part) if kind.merge and seen else part
            every = 1 + len(frame) // _SAMPLE
            # A view would keep the whole part in memory.
            seen.append(rows.frame[::every].copy() if kind.merge else rows.frame)
            bar.update(len(frame))
    overlooked.ask()
    copies.ask(rows)
    return decoded, rows.with_rows(pd.concat(seen))


def _decode(file: File) -> Any:
    return file.account.decode_skipping_bad_rows(
        file.frame,
        lambda rows: file.kind.decode(file.with_rows(rows)),
        lambda rows: file.counts(file.frame.index.isin(rows.index)),
    )
