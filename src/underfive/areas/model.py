"""The smoothing model for one indicator: from a table's rows to the logits of every area."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from underfive.areas.estimates import ENDS
from underfive.areas.gaussian import Basis
from underfive.areas.lattice import band_depth, lattice_of
from underfive.areas.likelihood import Cells
from underfive.areas.posterior import Mixture, posterior
from underfive.areas.terms import NEAR, OWN, Term, model_terms, penalised
from underfive.core.births import Floats, Ints
from underfive.core.errors import DataError

MOST_CELLS = 20_000
_MOST_WANTED, _MOST_IN_BAND = 200_000, 100_000_000


@dataclass(frozen=True)
class Fit:
    """Logits shaped (area, wanted window), each term's size, and each cell with its `surprise`."""

    logits: Mixture
    sds: dict[str, float]
    cells: pd.DataFrame


@dataclass(frozen=True)
class Model:
    """`touching` is a sparse matrix of neighbours, and `span` the years that the table covers."""

    touching: Any
    span: Floats
    prior: str
    survey_effects: bool

    def check_size(self, rows: pd.DataFrame, wanted: int) -> None:
        """Refuse, before any work, what would take too much memory."""
        areas, cells = self.touching.shape[0], rows.groupby("indicator", observed=True).size().max()
        fields = 1 + min(rows["period"].nunique(), np.ptp(self.span))
        if (
            max(areas, cells) > MOST_CELLS
            or areas * wanted > _MOST_WANTED
            or areas * band_depth(self.touching)[1] * fields**2 > _MOST_IN_BAND
        ):
            raise DataError(
                f"{cells:,} estimates of {areas:,} areas, for {wanted:,} periods, are too many to "
                f"smooth at once. The limit is {MOST_CELLS:,} estimates, or fewer where areas have "
                "very many neighbours. Use longer periods, or smooth one province at a time."
            )

    def fit(self, rows: pd.DataFrame, wanted: Floats) -> Fit:
        """Surveys that have no terms of their own add up their evidence on each cell."""
        rows = rows.assign(logit=rows["logit"] * rows["precision"])
        rows = rows if self.survey_effects else rows.assign(survey=0)
        numbers = ["deaths", "trials", "logit", "precision"]
        table = rows.groupby(["place", "survey", *ENDS], as_index=False)[numbers].sum()
        table["logit"] /= table["precision"].where(table["precision"] > 0, 1)
        windows, number = np.unique(
            np.concatenate([wanted, table[ENDS], [self.span]]), axis=0, return_inverse=True
        )
        asked, seen = number[: len(wanted)], number[len(wanted) : -1]
        lattice, near_variance = lattice_of(self.touching)
        at = lattice.place[table["place"]], table.groupby("place").cumcount().to_numpy()

        def by_area(values: Floats) -> Floats:
            padded = np.zeros((len(near_variance), at[1].max() + 1, *values.shape[1:]))
            padded[at] = values
            return padded

        terms = model_terms(len(near_variance), windows, self.span, self.prior)
        columns = [_columns(term.time, np.unique(seen)) for term in terms]
        design, wanted_design = ([c[rows] for c in columns] for rows in (seen, asked))
        unseen = [
            np.outer(
                near_variance if term.space == NEAR else np.ones(len(near_variance)),
                np.diag(term.time)[asked] - (shown**2).sum(axis=1),
            )
            for term, shown in zip(terms, wanted_design, strict=True)
        ]
        if self.survey_effects:
            terms.append(Term("surveys", "survey", np.zeros(0), penalised))
            design.append(pd.get_dummies(table["survey"]).to_numpy(float))
            wanted_design.append(np.zeros((len(asked), design[-1].shape[1])))
            unseen.append(np.zeros_like(unseen[0]))
        term = np.repeat(np.arange(len(terms)), [part.shape[1] for part in design])
        own, near = (sum(terms[t].space == space for t in term) for space in (OWN, NEAR))
        cells = Cells(**{name: by_area(table[name].to_numpy()) for name in numbers})
        in_each = np.tile(np.hstack(wanted_design), (len(near_variance), 1, 1))
        whole = np.hstack([by_area(np.hstack(design)), in_each])
        basis, priors = Basis(term, own, near, lattice), [term.prior for term in terms]
        found = posterior(basis, cells, whole, np.stack(unseen, axis=-1), priors)
        mean, _ = found.seen.moments()
        variance = np.tensordot(found.seen.weight, found.seen.sd**2, 1)
        return Fit(
            found.wanted.of((lattice.place,)),
            {term.name: float(sd) for term, sd in zip(terms, found.sds, strict=True) if term.prior},
            table.assign(surprise=cells.surprise(mean, variance)[at]),
        )


def _columns(covariance: Floats, seen: Ints) -> Floats:
    """Each window (rows) in terms of as few independent coefficients as the seen windows need."""
    values, vectors = np.linalg.eigh(covariance[np.ix_(seen, seen)])
    used = values > 1e-10 * max(values.max(), 1)
    return covariance[:, seen] @ vectors[:, used] / np.sqrt(values[used])
