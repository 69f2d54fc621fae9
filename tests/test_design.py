"""The search for degrees, and what all three searches share."""

import functools
import threading

import numpy as np
import pytest

import leenb
from leenb import BP, Ensemble


@pytest.mark.slow
def test_a_few_rounds_beat_the_start_and_the_regular_ensemble():
    design = leenb.optimise_ensemble(3, 0.5, 6, rounds=4, tolerance=0.002, seed=1)
    assert design.ensemble.design_rate == pytest.approx(0.5, abs=1e-9)
    assert design.ensemble.variable_degrees[-1][0] <= 6
    assert len(design.history) == 5 and np.all(np.diff(design.history) > 0)
    assert design.threshold.low > leenb.threshold(3, Ensemble.regular(3, 6), BP(), tolerance=0.002).high


@pytest.mark.parametrize("rate", [0.25, 1 / 3, 0.8])
def test_any_rate_is_met_exactly(rate):
    design = leenb.optimise_ensemble(2, rate, 3, rounds=1, tolerance=0.01)
    assert design.ensemble.design_rate == pytest.approx(rate, abs=1e-9)


@pytest.mark.parametrize(
    ("arguments", "name"), [((7, 1.0, 12), "rate"), ((7, 0.5, 2), "max_degree"), ((1, 0.5, 4), "q")]
)
def test_bad_input_names_its_cause(arguments, name):
    with pytest.raises(ValueError, match=name):
        leenb.optimise_ensemble(*arguments)


SEARCHES = {
    "degrees": functools.partial(leenb.optimise_ensemble, 2, 0.5, 3, rounds=1, tolerance=0.02),
    "code": functools.partial(leenb.optimise_code, 5, 16, 0.5, 0.1, effort=0.001),
    "schedule": functools.partial(
        leenb.tune_smp, leenb.Code([[1, 2, 0], [0, 1, 2]], 5), leenb.LeeChannel(5, 0.1)
    ),
}


@pytest.mark.parametrize("search", SEARCHES.values(), ids=SEARCHES)
def test_progress_rises_from_0_to_1(search, capsys):
    reports = []
    search(progress=reports.append)
    fractions = [report.fraction for report in reports]
    assert fractions == sorted(fractions)
    assert (fractions[0], fractions[-1]) == (0, 1)
    assert len({report.stage for report in reports}) > 3
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("search", SEARCHES.values(), ids=SEARCHES)
def test_a_bar_is_the_default(search, capsys, monkeypatch):
    monkeypatch.setattr("leenb._progress.BAR_DELAY", 0)
    search()
    assert "%|" in "".join(capsys.readouterr())


@pytest.mark.parametrize("search", SEARCHES.values(), ids=SEARCHES)
def test_a_search_can_be_called_off_half_way(search):
    cancel = threading.Event()
    late_reports = []

    def progress(report):
        if report.fraction > 0.3:
            late_reports.append(report)
            cancel.set()

    with pytest.raises(leenb.Cancelled):
        search(progress=progress, cancel=cancel)
    assert len(late_reports) == 1


@pytest.mark.parametrize("search", SEARCHES.values(), ids=SEARCHES)
@pytest.mark.parametrize("option", ["progress", "cancel"])
def test_a_bad_option_is_named(search, option):
    with pytest.raises(TypeError, match=option):
        search(**{option: "yes"})
