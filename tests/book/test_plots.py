import matplotlib
import numpy as np
import pandas as pd
import pytest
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


@pytest.mark.parametrize("scale", ["log", "symlog"])
def test_a_log_axis_has_plain_numbers(scale):
    with matplotlib.rc_context():
        plots.use_style()
        axis = Figure().subplots()
        axis.plot([500, 50_000], [0.05, 20])
        axis.set(xscale=scale, yscale="log")
        axis.figure.draw_without_rendering()
    assert {"1,000", "10,000"} <= {label.get_text() for label in axis.get_xticklabels()}
    assert {"0.1", "1", "10"} <= {label.get_text() for label in axis.get_yticklabels()}
