"""The loop's own cost, a long betting run beside ville, and six policies beside one."""

import numpy as np
import ville
from long_runs import sized
from timing import Ratio, against, race

import stopkit as sk
from stopkit.core.sampling.streams import Stream, Streams
from stopkit.estimators import Mean
from stopkit.policies import ComponentAware, ConfidenceSequence, WidthOnly


class Trivial:
    def draw(self, count, rng):
        return np.zeros(count)

    def estimate(self, samples, order):
        return 0.0


class Walk:
    def decide(self, task, history):
        if len(history) == task.limits.samples[1]:
            return sk.Succeed()
        return sk.Measure(1, len(history) + 1, interval=None)


def steps(count, repeats, rounds):
    limits, estimator, samples = sk.Limits(samples=(1, count)), Trivial(), np.zeros(count)

    def driven():
        runs = [sk.run(estimator, Walk(), tolerance=1, limits=limits) for _ in range(repeats)]
        return [step.estimate for step in runs[0].trace]

    def by_hand():
        runs = [[estimator.estimate(samples[:m], 1) for m in range(count)] for _ in range(repeats)]
        return runs[0]

    # The target is a time, so the rounds must outlast a slow spell of a shared machine.
    times, answers = race(driven, by_hand, rounds=rounds)
    assert answers[0] == answers[1]
    added = (times[0] - times[1]) / count / repeats * 1e6
    return Ratio(
        f"Loop: time added a step, in runs of {count} steps",
        against(*times),
        added,
        most=50,
        unit=" us",
    )


def betting():
    coin = Mean(lambda count, rng: rng.random(count) < 0.3, bounds=(0, 1))
    limits = sk.Limits(samples=(16, count := sized(10**6, 10**4)))
    times, (ours, theirs) = race(
        lambda: sk.run(coin, ConfidenceSequence(), tolerance=1e-4, limits=limits),
        lambda: ville.BettingCS(alpha=0.1).update(Stream(coin, Streams(0)).head(count)),
        rounds=3,
    )
    assert ours.samples == theirs.n_
    assert np.isclose(ours.estimate, theirs.estimate_[-1])
    assert ours.low < 0.3 < ours.high < ours.low + np.ptp(theirs.interval())
    name = "Betting run over 10^6 samples: time over ville's `BettingCS`"
    return Ratio(name, against(*times), times[0] / times[1], most=1 / 3)


def sharing():
    six = {"width-only": WidthOnly()}
    for gates in ((4, 128, 2), (2, 32, 1), (2, 128, 2), (4, 256, 1), (6, 256, 3)):
        six[str(gates)] = ComponentAware(
            min_order=gates[0], min_samples=gates[1], patience=gates[2]
        )

    def study(policies):
        return sk.Study(
            estimator="krylov-shadow",
            arguments={"qubits": 4, "dephasing": 0.12},
            policies=policies,
            tolerance=0.2,
            limits=sk.Limits(order=(1, 8), samples=(16, 512)),
            replicates=sized(15, 1),
        ).run

    times, results = race(study(six), *(study({name: six[name]}) for name in six), rounds=2)
    alone = [estimate for result in results[1:] for estimate in result.runs["estimate"]]
    assert results[0].runs["estimate"].tolist() == alone
    name = "Six policies on matched streams: time over the most expensive alone"
    return Ratio(name, against(times[0], max(times[1:])), times[0] / max(times[1:]), most=2)


def cases():
    yield steps(14, sized(200), rounds=300)
    yield steps(1000, 3, rounds=100)
    yield betting()
    yield sharing()
