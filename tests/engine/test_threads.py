import numpy as np
import pytest

from hypobeam.errors import InputError
from hypobeam.threads import in_threads


@pytest.mark.parametrize("threads", ["1", "3"])
@pytest.mark.parametrize("count", [0, 1, 7, 100])
def test_nested_slices_cover_every_item_once(monkeypatch, threads, count):
    monkeypatch.setenv("HYPOBEAM_THREADS", threads)
    visits = np.zeros((count, 9), int)

    def rows(start, stop):
        in_threads(lambda left, right: np.add.at(visits, np.s_[start:stop, left:right], 1), 9)

    in_threads(rows, count)
    np.testing.assert_array_equal(visits, np.ones((count, 9)))


def test_an_error_in_any_slice_reaches_the_caller(monkeypatch):
    monkeypatch.setenv("HYPOBEAM_THREADS", "2")
    with pytest.raises(ZeroDivisionError):
        in_threads(lambda start, stop: 1 / (50 - stop), 50)


def test_a_bad_thread_count_is_named(monkeypatch):
    monkeypatch.setenv("HYPOBEAM_THREADS", "many")
    with pytest.raises(InputError, match="HYPOBEAM_THREADS"):
        in_threads(print, 5)
