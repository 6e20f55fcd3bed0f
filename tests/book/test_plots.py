import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from underfive.book import plots

DIRECT = pd.DataFrame({"period": ["2010-2014"], "estimate": [100.0], "se": [18.0]})


def bar(table):
    axis = Figure().subplots()
    plots.points(axis, table, "direct")
    return axis.collections[0].get_segments()[0][:, 1]


def test_error_bars_are_the_bounds_of_the_table():
    np.testing.assert_allclose(bar(DIRECT.assign(lower=69.0, upper=143.0)), [69, 143])


def test_error_bars_from_a_standard_error_are_symmetric_on_the_logit_scale():
    # The odds are 1 in 9, and the standard error of their logarithm is 0.018 / 0.09.
    odds = np.exp(np.array([-0.2, 0.2]) * 1.959964) / 9
    np.testing.assert_allclose(bar(DIRECT), 1000 * odds / (1 + odds))
