"""What a study adds to runs that cost next to nothing."""

import time
from typing import Any, NamedTuple

import numpy as np
from long_runs import sized
from timing import Ratio, against

import stopkit as sk
from stopkit.bounds import Aim, Betting, normal_quantile
from stopkit.core.sampling.streams import Stream, Streams
from stopkit.estimators import Mean
from stopkit.policies import BoundedMean, ConfidenceSequence
from stopkit.studies.spec.plan import plan

RUNS, TOLERANCE, RISK, HORIZON = sized(1000), 0.02, 0.1, 10**6
COIN = Mean(lambda count, rng: rng.random(count) < 0.5, bounds=(0, 1), reference=0.5)
KNOWN_VARIANCE = (0.5 * normal_quantile(RISK / 2) / TOLERANCE) ** 2


def study(policy):
    limits = sk.Limits(samples=(16, HORIZON))
    settings = {"tolerance": TOLERANCE, "risk": RISK, "limits": limits, "replicates": RUNS}
    return sk.Study(estimator=COIN, policies=[policy], **settings)


class Timed(NamedTuple):
    """A study's time, and that of the bare bound in the same moments."""

    whole: float
    bound: float
    runs: Any
    ends: list

    @property
    def passes(self):
        return self.whole / self.bound


def beside_the_bound(study, samples):
    """Time a study with its summary, and one pass of the bare bound over each of ``samples``.

    A shared machine's speed changes by half within seconds. So the bound takes its turn whenever
    the study reports progress, a few times a second, on as many runs as have just been done.
    """
    aim, ends, bound, paused = Aim(horizon=HORIZON, absolute=TOLERANCE), [], 0.0, 0.0

    def bare(values):
        return Betting((0, 1), risk=RISK, aim=aim).update(values).interval()

    def take_turn(done, _):
        nonlocal bound, paused
        called = time.process_time()
        bare(samples[0])  # the bound is not charged for the cache that the study has filled
        warm = time.process_time()
        ends.extend(map(bare, samples[len(ends) : done]))
        finished = time.process_time()
        bound, paused = bound + finished - warm, paused + finished - called

    start = time.process_time()
    result = study.run(progress=take_turn)
    assert len(result.summary) == 1
    whole = time.process_time() - start - paused
    return Timed(whole, max(bound, 1e-9), result.runs, ends)


def best_of(timed):
    """The study and the bound each keep their best time, as in ``race``."""
    return timed[0]._replace(whole=min(t.whole for t in timed), bound=min(t.bound for t in timed))


def cases():
    plain = study(ConfidenceSequence(bound="betting"))
    [scenario], runs = plan(plain), plain.run().runs
    samples = [
        Stream(COIN, Streams(plain.seed, scenario.streams, replicate)).head(count).copy()
        for replicate, count in enumerate(runs["total_samples"])
    ]
    plain_rounds, aimed_rounds = [], []
    for _ in range(sized(4, 1)):
        plain_rounds += [beside_the_bound(plain, samples) for _ in range(sized(5, 1))]
        aimed_rounds += [beside_the_bound(study(BoundedMean()), samples)]
    betting, aimed = best_of(plain_rounds), best_of(aimed_rounds)
    assert np.allclose(betting.ends, runs[["low", "high"]], rtol=0, atol=TOLERANCE / 20)
    name = f"{RUNS:,} betting runs on a coin at tolerance {TOLERANCE}"
    case = f"{name}: time over one pass of the bare bound on the same samples"
    yield Ratio(case, against(betting.whole, betting.bound), betting.passes, most=6)

    case = "The same study of `BoundedMean`: time over that of betting"
    passes = f"{aimed.passes:.1f} against {betting.passes:.2f} passes of that bound"
    yield Ratio(case, passes, aimed.passes / betting.passes, most=10)
    median = aimed.runs["total_samples"].where(aimed.runs["success"], np.inf).median()
    case = "Its median count over that for a known variance"
    counts = f"{median:,.0f} against {KNOWN_VARIANCE:,.0f}"
    yield Ratio(case, counts, median / KNOWN_VARIANCE, most=1.18)
