"""The few lines that open every page made from a user's file."""

from typing import Any

from underfive.core.errors import DataError, format_list
from underfive.read.account import NO_CLUSTERS, reading_account
from underfive.read.workbook.load import FULL_COUNT


def _parts(result: Any) -> dict[Any, dict[str, str]]:
    return {
        part: dict(zip(rows["item"], rows["detail"], strict=True))
        for part, rows in reading_account(result).groupby("part")
    }


def _state(parts: dict[Any, dict[str, str]]) -> str:
    # A table that an earlier release saved has no verdict.
    return parts["file"].get("reading", "provisional" if "question" in parts else "settled")


def box_of(result: Any, has_intervals: bool = False) -> tuple[str, list[str], list[str]]:
    """Whether a reading is settled; its deaths and guesses; and its open questions."""
    parts = _parts(result)
    facts = [_deaths(parts["deaths"])] if "deaths" in parts else []
    if guesses := parts.get("guess"):
        roles = {role: [c for c in guesses if guesses[c] == role] for role in guesses.values()}
        taken = "; ".join(f"{format_list(names, 2)} as {role}" for role, names in roles.items())
        facts.append(
            f"We guessed from the headings: {taken}. Confirm or correct that in reading.xlsx, or "
            "in columns=."
        )
    if lacks_design(result) and not has_intervals:
        facts.append(
            "The file names no clusters, so there is no interval or verdict. For those, name the "
            f"column of clusters, or give design_effect: {FULL_COUNT}, or a number such as 1.5. "
            "Both can be said in reading.xlsx."
        )
    opening = f"The reading of {parts['file']['name']} is {_state(parts)}."
    return opening, facts, list(parts.get("question", {}).values())


def box_text(result: Any, has_intervals: bool = False) -> str:
    """The box as a terminal prints it."""
    opening, facts, questions = box_of(result, has_intervals)
    return "\n".join([opening, *facts, *(f"Question: {question}" for question in questions)])


def lacks_design(result: Any) -> bool:
    """Whether a file names no clusters, and the user has said nothing of its sample."""
    rows = reading_account(result)
    return bool(NO_CLUSTERS.items() & set(zip(rows["item"], rows["detail"], strict=True)))


def require_settled(result: Any) -> None:
    """Stop a chapter before it shows any rate from a reading that is provisional."""
    if _state(_parts(result)) != "settled":
        raise DataError(
            f"{box_text(result)}\n\nThere is no rate until that is settled. "
            "`underfive report FILE` writes reading.xlsx, in which you can answer. A chapter takes "
            'it in its parameter reading, as {"mapping": "results/reading.xlsx"}.'
        )


def _deaths(lines: dict[str, str]) -> str:
    (_, listed), (_, used), *reasons = lines.items()
    aside = [f"{number} ({reason})" for reason, number in reasons if not number.startswith("-")]
    added = [f"{number[1:]} ({reason})" for reason, number in reasons if number.startswith("-")]
    text = f"Deaths: {listed} in the file, {used} used."
    text += f" Set aside: {'; '.join(aside)}." if aside else ""
    return text + (f" Added: {'; '.join(added)}." if added else "")
