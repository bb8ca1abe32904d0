"""Each test catches its kind of fault, and leaves independent samples of every shape alone."""

import re

import numpy as np
import pytest
from ordinary import autoregression, epochs, two_states
from problems import most_failures

from stopkit.diagnostics.dependence import serial_dependence
from stopkit.diagnostics.drift import drift
from stopkit.diagnostics.objection import FALSE_ALARM
from stopkit.diagnostics.repeats import repeated_block
from stopkit.diagnostics.scale import contradicted_scale
from stopkit.diagnostics.tails import rarest_seen, samples_to_see, unseen_tail

LAWS = {
    "normal": lambda n, rng: rng.normal(1e9, 1, n),
    "coin": lambda n, rng: 1.0 * (rng.random(n) < 0.5),
    "rare": lambda n, rng: 1.0 * (rng.random(n) < 0.01),
    "rare jumps in noise": lambda n, rng: rng.random(n) + 100 * (rng.random(n) < 0.01),
    "Cauchy": lambda n, rng: rng.standard_cauchy(n),
    "constant": lambda n, rng: np.full(n, 0.1),
}


def drifts(values):
    shifted = values - values[0]
    return drift(shifted.cumsum(), np.arange(1, len(values) + 1), shifted.std())


@pytest.mark.parametrize("test", [serial_dependence, drifts, repeated_block])
@pytest.mark.parametrize("law", LAWS)
def test_independent_samples_pass(test, law):
    rng = np.random.default_rng(0)
    alarms = sum(bool(test(LAWS[law](size, rng))) for size in (20, 200, 1000) for _ in range(200))
    assert alarms <= most_failures(600, FALSE_ALARM)


def clustered_jumps(count, rng):
    return rng.random(count) + 100 * np.repeat(rng.random(count // 5) < 0.01, 5)


@pytest.mark.parametrize("series", [autoregression, two_states, epochs, clustered_jumps])
def test_dependence_is_seen(series):
    rng = np.random.default_rng(0)
    assert all(serial_dependence(1.0 * series(4000, rng)) for _ in range(20))


@pytest.mark.parametrize("test", [serial_dependence, drifts])
def test_the_advice_is_clusters_then_a_series_and_only_then_a_shuffle(test):
    said = test(np.linspace(0, 1, 1000)).message
    assert said.index("cluster") < said.index("Chain") < said.index("shuffle only")


def test_the_objection_quotes_what_the_dependence_does_to_the_variance():
    noise = np.random.default_rng(0).normal(size=4005)
    echo = noise[5:] + noise[:-5]  # correlated by 1/2 at lag 5, and at no other
    assert quoted_factor(echo) == pytest.approx(2, abs=0.8)  # four standard errors, at 8 lags


def test_a_faint_correlation_with_many_neighbours_is_not_quoted_as_faint():
    rng = np.random.default_rng(0)
    levels = np.repeat(rng.normal(size=400), 500)
    values = rng.normal(size=len(levels)) + levels / 7  # neighbours have a correlation of 0.02
    assert "0.02" not in serial_dependence(values).message
    assert quoted_factor(values) == pytest.approx(1 + 2 * 0.02 * 60, rel=0.25)


def quoted_factor(values):
    return float(re.search(r"their mean by about ([\d.]+)", serial_dependence(values).message)[1])


def test_antithetic_pairs_are_no_fault():
    half = np.random.default_rng(0).random(500)
    assert serial_dependence(np.stack([half, 1 - half], axis=1).ravel()) is None


def test_a_small_step_in_the_mean_is_seen_and_placed():
    values = np.random.default_rng(0).normal(size=20_000) + 0.2 * (np.arange(20_000) >= 5000)
    assert "moves by +0.2" in drifts(values).message


@pytest.mark.parametrize("law", ["normal", "coin", "rare"])
def test_a_block_that_comes_twice_is_seen_anywhere(law):
    values = LAWS[law](10_000, np.random.default_rng(0))
    values[7001:9001] = values[3000:5000]
    assert repeated_block(values).test == "repeats"


@pytest.mark.parametrize("law", ["normal", "coin", "rare"])
def test_the_first_repeat_is_the_one_that_is_named(law):
    values = LAWS[law](20_000, np.random.default_rng(1))
    values[7001:10_001], values[15_000:18_000] = values[3000:6000], values[11_000:14_000]
    numbers = re.findall(r"number ([\d,]+)", repeated_block(values).message)
    second, first = (int(number.replace(",", "")) - 1 for number in numbers)
    assert second - first == 4001
    assert np.array_equal(values[first:6000], values[second:10_001])


def test_repeated_rows_are_seen_but_not_a_repeated_column():
    rows = np.random.default_rng(0).integers(6, size=(400, 3), dtype=np.uint8)
    assert repeated_block(rows) is None
    assert repeated_block(np.vstack([rows, rows[50:90]]))
    rows[200:, 0] = rows[:200, 0]
    assert repeated_block(rows) is None


def test_a_true_scale_passes_and_a_false_one_does_not():
    draws = np.random.default_rng(0).normal(size=(2000, 50))
    seen = [(x.std(ddof=1), 50, abs(x - x.mean()).max()) for x in draws]
    assert sum(bool(contradicted_scale(1.0, *each)) for each in seen) <= most_failures(2000, 0.001)
    assert all(contradicted_scale(0.4, *each) for each in seen)
    assert "one lies 50" in contradicted_scale(1.0, 0.9, 10_000, reach=50).message


def test_the_rarest_event_is_missed_with_half_the_risk():
    count = samples_to_see(0.002, 0.05)
    assert 0.998**count <= 0.025 < 0.998 ** (count - 1)
    assert rarest_seen(count, 0.05) == pytest.approx(0.002, rel=1e-3)


def test_a_tail_with_no_variance_is_priced_and_jumps_of_one_size_are_not():
    pareto = (10_000 / np.arange(0.5, 100)) ** (1 / 1.3)
    assert unseen_tail(pareto, 10_000, allowed=0.5)
    assert unseen_tail(pareto, 10_000, allowed=5) is None
    jumps = np.concatenate([np.linspace(104, 100, 50), np.linspace(8, 5, 50)])
    assert unseen_tail(jumps, 10_000, allowed=0.01) is None
