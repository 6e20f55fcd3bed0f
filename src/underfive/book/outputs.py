"""A notebook's outputs: captions and saved files.

What the book and `underfive run` need besides what is shown, such as a table's full figures,
travels in an output's metadata.
"""

import base64
import inspect
from typing import Any

import pandas as pd
from IPython.display import display

from underfive.book.sheets import csv_bytes

# What this run of a chapter has shown so far.
run: dict[str, Any] = {"studies": True, "chapter": None, "numbered": True}


def emit(data: dict[str, str], about: dict[str, object]) -> None:
    display(data, metadata={"underfive": about} if about else {}, raw=True)


def markdown(text: str) -> str:
    """No computed text is ever HTML, even if it was not passed through `plain`."""
    return inspect.cleandoc(text).replace("<", "&lt;")


def save(name: str, content: bytes | pd.DataFrame, simulated: bool = False) -> None:
    """Keep a file, or a table as CSV, for `underfive run` and `read_results`. It shows nothing."""
    if simulated and not isinstance(content, bytes):
        content = content.assign(simulated=True)
    content = content if isinstance(content, bytes) else csv_bytes(content)
    emit({"text/markdown": ""}, {"file": name, "content": base64.b64encode(content).decode()})


def emit_caption(
    text: str, simulated: bool, kind: str, name: str, alt: str = "", of_last_cell: bool = False
) -> None:
    """What is shown again, by a slider or by running its cell twice, keeps its number."""
    label = ""
    if run["chapter"] and run["numbered"]:
        if (name, alt) not in run[kind]:
            run[kind].append((name, alt))
        label = f"**{kind.capitalize()} {run['chapter']}.{run[kind].index((name, alt)) + 1}.** "
    about = {"kind": f"{kind} caption", "name": name, "label": label, "simulated": simulated}
    about |= {} if run["numbered"] else {"unnumbered": True}
    about |= {"of_last_cell": True} if of_last_cell else {}
    about |= {"alt": described(alt, simulated)} if of_last_cell and alt else {}
    emit({"text/markdown": label + captioned(text, simulated)}, about)


def captioned(text: str, simulated: bool) -> str:
    return f"**Simulated.** {markdown(text)}" if simulated else markdown(text)


def described(alt: str, simulated: bool) -> str:
    return ("Simulated data. " if simulated else "") + " ".join(alt.split())
