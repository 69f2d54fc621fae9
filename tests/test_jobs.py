"""The loop that hands out jobs, and the bar that reports on them."""

import functools
import threading
import time

import pytest
import tqdm

import leenb
from leenb import _progress
from leenb._jobs import Jobs, time_limit


def nap(shared, number, cancel):
    time.sleep(0.02 * (number % 3 == 0))
    return shared + number


def until_cancelled(ended, cancel):
    assert cancel.wait(60)
    ended.set()


@pytest.mark.parametrize("workers", [1, 4])
def test_results_come_in_order(workers):
    with Jobs(nap, 100, workers=workers) as jobs:
        assert jobs.all_results((number,) for number in range(12)) == list(range(100, 112))
    assert jobs.stop is None


def test_a_job_can_wait_for_the_results_before_it():
    results = []

    def doubling():
        for number in range(5):
            while len(results) < number:
                yield None
            yield (sum(results),)

    with Jobs(nap, 1, workers=3) as jobs:
        for result in jobs.results(doubling()):
            results.append(result)
    assert results == [1, 2, 4, 8, 16]


def test_cancelling_reaches_the_job_that_runs():
    cancel, ended = threading.Event(), threading.Event()
    with pytest.raises(leenb.Cancelled), Jobs(until_cancelled, ended, cancel=cancel) as jobs:
        jobs.all_results([()], heartbeat=cancel.set)
    assert jobs.stop == "cancelled" and ended.wait(60)


def test_a_time_limit_ends_the_results_without_an_error():
    with Jobs(until_cancelled, threading.Event()) as jobs:
        assert list(jobs.results([()], is_late=time_limit(0.01))) == []
    assert jobs.stop == "seconds"


def test_a_jobs_error_is_raised_in_its_turn():
    with Jobs(lambda shared, number, cancel: shared // number, 6) as jobs:
        results = jobs.results([(1,), (2,), (0,), (3,)])
        assert (next(results), next(results)) == (6, 3)
        with pytest.raises(ZeroDivisionError):
            next(results)


def test_a_part_is_not_taken_for_all_if_cancel_is_cleared_again():
    class Brief(threading.Event):
        def is_set(self):
            was_set = super().is_set()
            self.clear()
            return was_set

    cancel = Brief()
    with pytest.raises(leenb.Cancelled), Jobs(nap, 0, workers=1, cancel=cancel) as jobs:
        jobs.all_results([(1,), (2,), (4,)], heartbeat=cancel.set)


@pytest.mark.parametrize("disable", [False, True])  # as TQDM_DISABLE sets it
def test_the_bar_shows_unless_tqdm_is_turned_off(disable, monkeypatch, capsys):
    monkeypatch.setattr(_progress, "BAR_DELAY", 0)
    monkeypatch.setattr(tqdm, "tqdm", functools.partial(tqdm.tqdm, disable=disable))
    with _progress.Progress(True) as progress:
        progress.draw(0.5, "half way")
    assert ("half way" in "".join(capsys.readouterr())) != disable
