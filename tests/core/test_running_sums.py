"""A mean whose rule needs only running sums keeps no samples, and gives the same result."""

import statistics
import tracemalloc
import warnings

import numpy as np
import pytest
from problems import gaussian, skewed

import stopkit as sk
from stopkit.core.engine import loop
from stopkit.core.sampling.running_sums import RunningSums
from stopkit.policies import BoundedMean, ConfidenceSequence, FixedWidth, Threshold

LIMITS = sk.Limits(samples=(16, 1 << 22))


@pytest.mark.parametrize(
    ("estimator", "policy", "tolerance"),
    [
        (skewed(), ConfidenceSequence(), 0.0007),
        (skewed(), BoundedMean(), 0.0005),
        (gaussian(), FixedWidth(), 0.002),
        (gaussian(), Threshold(-0.004), None),
    ],
)
def test_letting_samples_go_changes_nothing(estimator, policy, tolerance, monkeypatch):
    forgetful = sk.run(estimator, policy, tolerance=tolerance, limits=LIMITS)
    assert forgetful.success
    assert forgetful.samples > loop.KEPT_SAMPLES
    monkeypatch.setattr(loop, "KEPT_SAMPLES", 1 << 40)
    assert sk.run(estimator, policy, tolerance=tolerance, limits=LIMITS) == forgetful


@pytest.mark.parametrize(
    "call",
    [
        lambda: sk.run(skewed(), ConfidenceSequence(), tolerance=0, limits=LIMITS),
        lambda: sk.estimate(skewed().draw, tolerance=0, limits=LIMITS),
    ],
)
def test_memory_stays_below_one_copy_of_the_samples(call):
    tracemalloc.start()
    result = call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.samples == LIMITS.samples[1]
    assert peak < 8 * result.samples


def test_a_tally_agrees_with_numpy_after_it_has_forgotten():
    values = 1e6 + np.random.default_rng(0).lognormal(size=50_000)
    tally = RunningSums()
    tally.extend(values)
    tally.forget(8 * 4096)
    used = values[:45_000]
    assert tally.mean(45_000) == pytest.approx(used.mean(), rel=1e-14)
    assert tally.deviation(45_000) == pytest.approx(used.std(ddof=1))
    assert tally.jump(45_000) == pytest.approx(((used - used.mean()) ** 3).mean() / used.var())
    np.testing.assert_array_equal(tally.extremes(45_000, 20)[1], np.sort(used)[-20:])
    np.testing.assert_array_equal(tally.opening(100), values[:100])


@pytest.mark.parametrize("unit", [1e-300, 1e-150, 1e-9, 1.0, 1e150, 1e290])
@pytest.mark.parametrize("offset", [0, 3, 30, 35, 1e4, 1e12])
@pytest.mark.parametrize("count", [2, 17, 4096])
def test_the_deviation_of_few_values_keeps_its_digits_at_any_size(unit, offset, count):
    values = unit * (offset + np.random.default_rng(0).normal(size=count))
    tally = RunningSums()
    tally.extend(values)
    exact = statistics.stdev(values.tolist())
    assert tally.deviation(count) == pytest.approx(exact, rel=1e-11, abs=0)
    assert tally.mean(count) == values.mean()


@pytest.mark.parametrize("value", [0.0, 0.1, -1e200, 1e-200])
@pytest.mark.parametrize("count", [1, 3, 4000])
def test_equal_values_have_no_deviation(value, count):
    tally = RunningSums()
    tally.extend(np.full(count, value))
    assert tally.deviation(count) == 0


@pytest.mark.parametrize("strays", [[np.nan], [np.inf], [np.inf, -np.inf], [1e308, 1e308]])
def test_values_beyond_floats_give_no_mean_and_no_warning(strays):
    tally = RunningSums()
    tally.extend(np.array([1.0, 2.0, *strays]))
    with warnings.catch_warnings(action="error"):
        assert not np.isfinite(tally.mean(tally.count))
        assert np.isnan(tally.deviation(tally.count))
