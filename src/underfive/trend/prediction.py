"""What the trend expects of points that it has not seen."""

import numpy as np
import pandas as pd

from underfive.core.threads import one_thread
from underfive.trend.gaussian import DEGREES_OF_FREEDOM
from underfive.trend.under_five import log_u5mr
from underfive.trend.world import World, shipped_world


@one_thread()
def predict_points(
    known: pd.DataFrame, unseen: pd.DataFrame, world: World | None = None
) -> pd.DataFrame:
    """Predict a country's `unseen` points of U5MR from its `known` ones, as if of new series.

    Both are rows of `points_of`.

    Returns
    -------
    pandas.DataFrame
        The unseen points, with the rate `predicted`; the `miss`, which is the logarithm of the
        point over that; and its standard `error`, from the trend, the series and the sample.
    """
    world = world or shipped_world()
    known, unseen = (points[points["indicator"] == "U5MR"] for points in (known, unseen))
    trend, of_trend = log_u5mr(known, world, unseen)

    level, level_spread, slope, slope_spread, noise = world.types.loc[unseen["type"]].to_numpy().T
    z = (unseen["collected"] - unseen["reference_date"] - 10) / 10
    predicted = np.exp(trend + level + slope * z)
    of_series = level_spread**2 + (slope_spread * z) ** 2
    heavy_tails = DEGREES_OF_FREEDOM / (DEGREES_OF_FREEDOM - 2)
    of_point = heavy_tails * (unseen["relative_se"] ** 2 + noise**2)
    return unseen.assign(
        predicted=predicted,
        miss=np.log(unseen["estimate"] / predicted),
        error=np.sqrt(of_trend + of_series + of_point),
    )


def in_last_survey(points: pd.DataFrame) -> pd.Series:
    """Which of a country's points are from its latest survey with birth histories."""
    direct = points[points["type"].str.endswith(", direct") & (points["indicator"] == "U5MR")]
    return points["survey"].isin(direct.nlargest(1, "collected")["survey"])
