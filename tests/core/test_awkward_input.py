"""Input that was once misread, refused obscurely, or answered with a claim that was not true."""

import re

import attrs
import numpy as np
import pytest
from problems import (
    Biased,
    Median,
    Script,
    bernoulli,
    constant,
    gaussian,
    most_failures,
    runs_to_catch,
)

import stopkit as sk
from stopkit.core.errors import takes
from stopkit.estimators import Mean
from stopkit.policies import (
    BoundedMean,
    ConfidenceSequence,
    FixedWidth,
    HeldOutComponentAware,
    HeldOutWidth,
    TwoComponent,
    WidthOnly,
)

LIMITS = sk.Limits(samples=(16, 100_000))
RULES = [
    WidthOnly(),
    ConfidenceSequence(),
    ConfidenceSequence(bound="asymptotic"),
    BoundedMean(),
    FixedWidth(),
    HeldOutWidth(),
    HeldOutComponentAware(confirm="planned"),
]


def run(estimator, policy=None, **settings):
    policy = policy or ConfidenceSequence()
    return sk.run(estimator, policy, **{"tolerance": 0.1, "limits": LIMITS} | settings)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (lambda n: np.ma.masked_less(np.arange(n), 3), "masked"),
        (lambda n: [np.ma.masked] * n, "masked"),
        (lambda n: np.full(n, 1 + 1j), "complex"),
        (lambda n: [{"loss": 1.0}] * n, "pick one number of each row"),
        (lambda n: [[1.0] * (1 + k % 2) for k in range(n)], "same shape"),
        (lambda n: np.zeros(n, "m8[s]"), "times"),
    ],
)
def test_samples_that_are_not_plain_numbers_are_refused_in_one_line(rows, message):
    session = sk.Session(Mean(), ConfidenceSequence(), tolerance=0.1, limits=LIMITS)
    for attempt in (lambda: run(Mean(lambda n, rng: rows(n))), lambda: session.tell(rows(16))):
        with pytest.raises(sk.InputError, match=message) as refusal:
            attempt()
        assert len(str(refusal.value).splitlines()[0]) == len(str(refusal.value)) < 140


def test_a_mask_or_an_imaginary_part_that_hides_nothing_is_no_fault():
    plain = run(gaussian()).estimate
    assert run(Mean(lambda n, rng: np.ma.array(rng.normal(size=n)))).estimate == plain
    assert run(Mean(lambda n, rng: rng.normal(size=n) + 0j)).estimate == plain


def test_a_complex_estimate_is_refused():
    class Complex(Median):
        def estimate(self, samples, order):
            return np.complex128(1 + 1j)

    with pytest.raises(sk.InputError, match="must return one number, got complex"):
        run(Complex(), WidthOnly())


class Draws:
    def bound(self, count, rng): ...
    def lacking(self, rng): ...
    def keyword(self, count, rng, *, scale): ...
    def spare(self, count, rng, scale=1): ...
    @staticmethod
    def static(count, rng): ...
    @classmethod
    def of_class(cls, count, rng): ...


@pytest.mark.parametrize("owner", [Draws, Draws()])
@pytest.mark.parametrize("name", ["bound", "lacking", "keyword", "spare", "static", "of_class"])
@pytest.mark.parametrize("count", range(5))
def test_a_function_is_said_to_take_what_python_lets_it_take(owner, name, count):
    try:
        getattr(owner, name)(*[None] * count)
    except TypeError:
        assert not takes(getattr(owner, name), count)
    else:
        assert takes(getattr(owner, name), count)


def test_a_wrong_draw_names_the_mend():
    class OneArgument(Median):
        def draw(self, rng): ...

    with pytest.raises(sk.InputError, match=r"draw must take \(count, rng\), and takes \(rng\)"):
        Mean(lambda rng: 0.0)
    with pytest.raises(sk.InputError, match=r"OneArgument.draw must take \(count, rng\)"):
        run(OneArgument(), WidthOnly())
    with pytest.raises(sk.InputError, match=r"^Mean takes a function .*stopkit.estimate$"):
        Mean(list(range(10_000)))


@pytest.mark.parametrize("centre", [-1137.28, 1e9 + 0.5, 3e-7])
def test_a_printed_claim_is_as_true_as_the_result(centre):
    result = run(Mean(lambda n, rng: rng.normal(centre, 0.01, n)), tolerance=0.0005)
    estimate, within = map(float, re.search(r": (\S+) is within (\S+)", str(result)).groups())
    low, high = map(float, re.search(r"\[(\S+), (\S+)\]", str(result)).groups())
    assert (estimate, within) == (pytest.approx(result.estimate, abs=5e-6, rel=0), 0.0005)
    assert (low, high) == pytest.approx((result.low, result.high), abs=1e-5, rel=0)


@pytest.mark.parametrize("tolerance", [0, 1e-300])
@pytest.mark.parametrize("policy", RULES, ids=repr)
def test_a_tolerance_out_of_reach_spends_the_budget(policy, tolerance):
    result = run(bernoulli(0.3), policy, tolerance=tolerance, limits=sk.Limits(samples=(16, 3000)))
    assert (result.reason, result.samples, result.warnings) == ("sampling", 3000, ())
    assert result.low < result.high < result.low + 0.1


def test_a_tiny_tolerance_overflows_nothing():
    limits = sk.Limits(order=(1, 8), samples=(16, 200))
    relative = sk.Tolerance(relative=1e-300)
    assert not run(Biased(), tolerance=relative, limits=limits).success
    given = TwoComponent(constant=0, rate=0, sigma=1)
    assert run(gaussian(), given, tolerance=1e-300).reason == "sampling"


@pytest.mark.parametrize("policy", RULES[1:], ids=repr)
def test_a_single_precision_risk_keeps_the_label(policy):
    settings = {"risk": np.float32(0.05), "tolerance": np.float32(0.05)}
    assert run(bernoulli(0.3), policy, **settings).guarantee != "empirical"


def test_a_looser_tolerance_costs_no_more():
    def samples(**parts):
        tolerance, limits = sk.Tolerance(**parts), sk.Limits(samples=(16, 10**7))
        return run(
            gaussian(1), ConfidenceSequence(scale=1), tolerance=tolerance, limits=limits
        ).samples

    assert samples(relative=0.05, absolute=1e-6) <= samples(relative=0.05)


def test_advice_fits_the_kind_of_degeneracy():
    class Ties(Median):
        exact_order = 1

        def draw(self, count, rng):
            return rng.integers(3, size=count)

    limits = sk.Limits(samples=(256, 512))
    assert "Quantile" in run(Ties(), HeldOutWidth(), limits=limits).reason.advice
    assert "declare their bounds" in run(constant(), limits=limits).reason.advice
    bounded = run(constant(bounds=(0, 1)), ConfidenceSequence(bound="asymptotic"), limits=limits)
    assert "BoundedMean" in bounded.reason.advice


@attrs.frozen
class Bracketed:
    """A coin's chance of 0.5, which its terms put 0.035 too low, and its bracket encloses."""

    bounds = (-0.1, 1.1)

    def draw(self, count, rng):
        return 1.0 * (rng.random(count) < 0.5)

    def terms(self, samples, order):
        return samples - 0.035

    def estimate(self, samples, order):
        return float(self.terms(samples, order).mean())

    def bracket(self, samples, order):
        return samples - 0.07, samples


def test_a_bracket_is_reported_by_its_outer_ends_and_aimed_with_its_gap():
    runs = runs_to_catch(0.05)
    results = [run(Bracketed(), tolerance=0.05, seed=seed) for seed in range(runs)]
    assert all(result.guarantee == "finite-sample" for result in results)
    assert sum(not r.low <= 0.5 <= r.high for r in results) <= most_failures(runs, 0.05)
    assert all(r.low >= r.estimate - 0.05 and r.high <= r.estimate + 0.05 for r in results)


def test_a_known_bias_is_in_the_reported_interval():
    result = run(Biased(), tolerance=0.05, limits=sk.Limits(order=5, samples=(16, 100_000)))
    assert result.high == pytest.approx(result.trace[-1].reading.high + 0.5**5)


def test_a_policys_own_interval_is_not_handed_the_true_value():
    class Secretive(Biased):
        oracle = ("rate",)

    @attrs.frozen
    class Peeking:
        def spread(self, batch, order, level):
            for name in ("reference", "population", "rate", "_reference", "__dict__"):
                assert not hasattr(batch.estimator, name)
            assert not hasattr(batch.estimator.terms, "__self__")
            assert isinstance(batch.estimator, Biased)
            terms = batch.estimator.terms(batch.rows, order)
            return sk.Spread(terms.min(), terms.max())

    policy = Script((sk.Measure(1, 16, interval=Peeking()), sk.Succeed()))
    assert run(Secretive(), policy).width > 1


def test_an_estimators_own_names_are_not_taken_for_abilities():
    class Genetics(Biased):
        population_size = 50

        def unrelated(self):
            raise AssertionError

        chain = diagnose = influence = dependent = oracle = revision = strata = unrelated

    limits = sk.Limits(order=8, samples=(16, 10_000))
    assert run(Genetics(), limits=limits) == run(Biased(), limits=limits)
