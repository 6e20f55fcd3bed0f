"""The few lines that open every page made from a user's file."""

from typing import Any

from underfive.core.errors import format_list
from underfive.read.account import reading_account


def box_of(result: Any) -> tuple[str, list[str], list[str]]:
    """Whether a reading is settled; its deaths and guesses; and its open questions."""
    parts = {
        part: dict(zip(rows["item"], rows["detail"], strict=True))
        for part, rows in reading_account(result).groupby("part")
    }
    # A table that an earlier release saved has no verdict.
    state = parts["file"].get("reading", "provisional" if "question" in parts else "settled")
    facts = [_deaths(parts["deaths"])] if "deaths" in parts else []
    if guesses := parts.get("guess"):
        roles = {role: [c for c in guesses if guesses[c] == role] for role in guesses.values()}
        taken = "; ".join(f"{format_list(names, 2)} as {role}" for role, names in roles.items())
        facts.append(
            f"We guessed from the headings: {taken}. Confirm or correct that in reading.xlsx, or "
            "in columns=."
        )
    opening = f"The reading of {parts['file']['name']} is {state}."
    return opening, facts, list(parts.get("question", {}).values())


def _deaths(lines: dict[str, str]) -> str:
    (_, listed), (_, used), *reasons = lines.items()
    aside = [f"{number} ({reason})" for reason, number in reasons if not number.startswith("-")]
    added = [f"{number[1:]} ({reason})" for reason, number in reasons if number.startswith("-")]
    text = f"Deaths: {listed} in the file, {used} used."
    text += f" Set aside: {'; '.join(aside)}." if aside else ""
    return text + (f" Added: {'; '.join(added)}." if added else "")
