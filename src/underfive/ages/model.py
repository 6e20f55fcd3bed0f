"""The log-quad model: its coefficients, how far real life tables stray from it, and its limits."""

import json
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from underfive.ages.schedule import probabilities
from underfive.births import Floats
from underfive.errors import DataError, choose
from underfive.read import life_tables

MODEL_A = Path(__file__).with_name("model_a.json")
SEXES, FORMS = ("total", "female", "male"), ("q", "m")


@dataclass(frozen=True, eq=False)
class Model:
    """ln y = a + b ln q(5) + c ln² q(5) + v k at 22 ages, where y is q(x) or nMx by `form`."""

    name: str
    form: str
    coefficients: Floats  # (a, b, c and v; age)
    errors: Floats  # (component, age): one standard deviation of what k leaves unexplained
    k_range: Floats  # 2.5%, typical and 97.5%
    k_limits: Floats
    q5_limit: float
    screens: Floats  # (k fixed or estimated, 95% or 99%, least or greatest fit error)
    widening: Floats  # (k fixed or estimated, below or above, 28 or 7 days): see `model_range`
    needs_region: bool = False
    # (28 or 7 days; three coefficients, then the range of its errors, then that of its input)
    direct: Floats | None = None

    def logs(self, level: Floats, k: Floats) -> Floats:
        """ln y at each age (last axis), for `level` = ln q(5) and k."""
        a, b, c, v = self.coefficients
        return a + (b + c * level[..., None]) * level[..., None] + v * k[..., None]

    def probabilities(self, logs: Floats) -> Floats:
        """The probabilities of dying by each age, from ln y."""
        return np.exp(logs) if self.form == "q" else probabilities(np.exp(logs))

    def stored(self) -> dict[str, Any]:
        """The fields as plain numbers and lists."""
        return {
            k: v.round(10).tolist() if isinstance(v, np.ndarray) else v
            for k, v in vars(self).items()
            if k != "needs_region"
        }


def find_model(
    model: "str | Model", sex: str = "total", form: str = "q", region: str | None = None
) -> Model:
    """Model A as we fitted it, Model B from its authors' file, or the user's own."""
    choose("sex", sex, SEXES)
    choose("form", form, FORMS)
    if not isinstance(model, Model):
        choose("model", model, ("A", "B"))
    if region and model != "B":
        raise DataError("Only Model B has regions. Give model='B', or leave out region=.")
    if model == "B" and form != "q":
        raise DataError("Model B is published only for q(x). Leave out form=.")
    if isinstance(model, Model):
        return model
    return _model_a(sex, form) if model == "A" else _model_b(sex, region or "Model B")


@cache
def _model_a(sex: str, form: str) -> Model:
    stored = json.loads(MODEL_A.read_text("utf-8"))[f"{form} {sex}"]
    fields: dict[str, Any] = {
        k: np.array(v) if isinstance(v, list) else v for k, v in stored.items()
    }
    return Model(**fields)


@cache
def _model_b(sex: str, region: str) -> Model:
    """Its life tables are not public, so what k leaves unexplained, and the screens, are A's."""
    limits, ranges = life_tables.authors_k(sex)
    choose("region", region, ranges.index.drop("Model A"))
    return replace(
        _model_a(sex, "q"),
        name="Model B",
        coefficients=life_tables.authors_coefficients("B", sex),
        k_range=ranges.loc[region].to_numpy(float),
        k_limits=limits.loc["Model B"].to_numpy(float),
        q5_limit=0.33,
        direct=None,
        needs_region=region == "Model B",
    )
