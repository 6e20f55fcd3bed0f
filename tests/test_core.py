import pickle
import warnings

import pytest
from invented import notes_of

import underfive as u5
from underfive.core.errors import quietly, warn


def test_quietly_holds_our_notes_and_no_other_warning():
    def work():
        warn("a note")
        warnings.warn("overflow", RuntimeWarning, stacklevel=1)
        return 1

    with pytest.warns(RuntimeWarning, match="overflow") as caught:
        assert quietly(work) == (1, ["a note"])
    assert not notes_of(caught)


def test_an_error_keeps_its_options_between_processes():
    error = pickle.loads(pickle.dumps(u5.DataError("why", options=["where"])))
    assert (str(error), error.options) == ("why", ("where",))
