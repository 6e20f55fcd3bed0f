"""A country's answer, for the atlas and for its own page: three sentences, a table and a figure."""

import html
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from underfive.areas.smoothing import TARGETS
from underfive.book.answer_figure import figure_svg
from underfive.book.outputs import emit, save
from underfive.book.phrases import chance, count, rate
from underfive.book.tables import as_html
from underfive.trend.outlook import TARGET_YEAR
from underfive.trend.points import CURVE

_OLD = 10
_CHILDREN = {"Total": "children", "Male": "boys", "Female": "girls"}
ROW_NAMES = {
    ("U5MR", "Total"): "Under five",
    ("U5MR", "Male"): "Boys under five",
    ("U5MR", "Female"): "Girls under five",
    ("IMR", "Total"): "Under one (ours)",
    ("NMR", "Total"): "First month",
}


@dataclass(frozen=True)
class Answer:
    """`ahead` is a result of `forecast`, and `estimates` has the UN's curve and the sources used.

    The sentences are about one `sex`, or both. A user may have `changed` the sources.
    """

    ahead: pd.DataFrame
    estimates: pd.DataFrame
    sex: str = "Total"
    changed: bool = False

    @property
    def year(self) -> int:
        """The UN's last."""
        return int(self.ahead["period"].iloc[0])

    def in_year(self, year: int) -> pd.DataFrame:
        """That year's rows, by indicator and sex."""
        return self.ahead[self.ahead["period"] == str(year)].set_index(["indicator", "sex"])

    def curve(self, indicator: str, sex: str) -> pd.DataFrame:
        """The UN's."""
        rows = self.estimates
        chosen = (rows["kind"] == CURVE) & (rows["indicator"] == indicator) & (rows["sex"] == sex)
        return rows[chosen].sort_values("reference_date")

    @property
    def newest_data(self) -> int:
        """The last year that a source of U5MR reaches."""
        rows = self.estimates
        used = (
            (rows["kind"] != CURVE) & rows["included"].fillna(True) & (rows["indicator"] == "U5MR")
        )
        return int(np.ceil((rows["reference_date"] + rows["years"].fillna(0) / 2)[used].max()) - 1)

    def sentences(self) -> list[str]:
        """The level, the target for U5MR, and the newborn, as HTML."""
        now, then = self.in_year(self.year), self.in_year(TARGET_YEAR)
        under_five = now.loc["U5MR", self.sex]
        who = "with your changes we estimate" if self.changed else "the UN estimates"
        born = "births" if self.sex == "Total" else f"{_CHILDREN[self.sex]} born"
        level = (
            f"For every 1,000 {born} in {self.year}, {who} that "
            f"<strong>{rate(under_five.estimate)} {_CHILDREN[self.sex]}</strong> die before age "
            "five"
        )
        if self.changed:
            level += f", where the UN has {rate(self.curve('U5MR', self.sex)['estimate'].iloc[-1])}"
        if "deaths" in under_five:
            level += f": {_about(under_five.deaths)} deaths a year"
        sentences = [
            f"{level}.",
            f"That {_standing('U5MR', under_five, then.loc['U5MR', self.sex])}.",
        ]
        if ("NMR", "Total") in now.index:
            newborn = now.loc["NMR", "Total"]
            sentences.append(
                f"In their first month, <strong>{rate(newborn.estimate)} in 1,000</strong> babies "
                f"die, which {_standing('NMR', newborn, then.loc['NMR', 'Total'])}."
            )
        return sentences

    def caution(self) -> str:
        """What a reader must know before quoting them, as HTML; or nothing."""
        notes = []
        if self.ahead["flag"].iloc[0] == "crisis":
            notes.append(
                f"<strong>The figures for {self.year} include the deaths of a crisis.</strong> "
                "Nobody can say when a war or a disaster will end, or come again, so we give no "
                "chance of meeting a target."
            )
        if self.year - self.newest_data >= _OLD:
            notes.append(
                f"<strong>The newest data are from {self.newest_data}, over ten years ago.</strong>"
                " All later figures are projections, the UN's too."
            )
        return " ".join(notes)

    def table(self) -> pd.DataFrame:
        """Each rate now and in 2030, with its interval, and the deaths now."""
        now, then = self.in_year(self.year), self.in_year(TARGET_YEAR)
        keys = [key for key in ROW_NAMES if key in now.index]
        table = pd.DataFrame({"Per 1,000 births": [ROW_NAMES[key] for key in keys]})
        for year, rows in ((self.year, now), (TARGET_YEAR, then)):
            table[str(year)] = [
                f"{rate(row.estimate)} ({rate(row.lower)}\xa0to\xa0{rate(row.upper)})"
                for row in rows.loc[keys].itertuples()
            ]
        if "deaths" in now:
            table[f"Deaths in {self.year}"] = list(map(count, now.loc[keys, "deaths"]))
        return table

    def figure(self) -> str:
        """As SVG."""
        lines = {}
        for key in (("U5MR", self.sex), ("NMR", "Total")):
            ours = self.ahead[(self.ahead["indicator"] == key[0]) & (self.ahead["sex"] == key[1])]
            if len(ours):
                lines[key[0]] = ROW_NAMES[key], self.curve(*key), ours
        return figure_svg(lines)

    def as_html(self) -> str:
        """All of it."""
        caution = f'<p class="caution">{self.caution()}</p>' if self.caution() else ""
        return (
            f"<p>{'</p> <p>'.join(self.sentences())}</p>{caution}{as_html(self.table())}"
            f'<p class="note">Brackets and bands are 90% intervals. Solid lines are the UN’s, and '
            f"dashed ones our forecast. The rate under one is worked out from the other two. The "
            f"newest data are from {self.newest_data}.</p>{self.figure()}"
        )


def _about(deaths: float) -> str:
    return count(deaths) if deaths < 10 else f"about {count(deaths)}"


def _standing(indicator: str, now: pd.Series, then: pd.Series) -> str:
    """The end of a sentence on a rate and its target."""
    target = f"the target of {TARGETS[indicator]:g} for {TARGET_YEAR}"
    ours = f"we forecast {rate(then.estimate)} by then"
    is_met = now.estimate <= TARGETS[indicator]
    if pd.isna(then.p_target):
        side = "within" if is_met else "above"
        return f"is <strong>{side} {target}</strong>; if the crisis ends, {ours}"
    odds = f"{ours}, and the chance of meeting it is {chance(then.p_target)}"
    if is_met:
        return f"<strong>already meets {target}</strong>; {odds}"
    track = "on track" if then.p_target >= 0.5 else "off track"
    return f"is <strong>{track} for {target}</strong>; {odds}"


def style() -> str:
    """It travels with the output, so that JupyterLab has it too."""
    return f"<style>{Path(__file__).with_suffix('.css').read_text('utf-8')}</style>"


def show_answer(answer: Answer, name: str) -> None:
    """Show one country's answer. A run saves its figure as answer.svg."""
    label = html.escape(f"The answer for {name}")
    markup = f'<section class="answer" aria-label="{label}">{answer.as_html()}</section>{style()}'
    emit({"text/html": markup}, {})
    save("answer.svg", answer.figure().encode())
