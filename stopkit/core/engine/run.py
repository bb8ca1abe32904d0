"""A run on an estimator that brings its own samples."""

from stopkit.core.actions import Policy
from stopkit.core.engine.loop import Loop
from stopkit.core.engine.make_task import make_task
from stopkit.core.engine.progress import watching
from stopkit.core.engine.reading_cache import ReadingCache
from stopkit.core.estimator import Estimator, StratifiedEstimator
from stopkit.core.result import Result
from stopkit.core.sampling.abilities import traits
from stopkit.core.sampling.streams import Streams
from stopkit.core.task import RAREST, Limits, Tolerance


def run(
    estimator: Estimator | StratifiedEstimator,
    policy: Policy,
    *,
    tolerance: Tolerance | float | None = None,
    risk: float = 0.1,
    limits: Limits,
    seed: int = 0,
    rarest: float = RAREST,
    progress: bool | None = False,
) -> Result:
    """Drive ``estimator`` with ``policy`` until it succeeds or gives up.

    Args:
        estimator: What draws the samples and makes an estimate of them.
        policy: The stopping rule.
        tolerance: The largest acceptable error; a number is an absolute tolerance. Only a policy
            that makes no claim of accuracy, such as ``Threshold``, can do without.
        risk: The chance of a false stop that a policy with a guarantee may take.
        limits: The first and last order and sample count.
        seed: Fixes every random number of the run.
        rarest: An asymptotic guarantee needs samples enough to show an event of this chance.
        progress: Show a bar; with None, only for a slow run on a terminal or in a notebook.

    After Ctrl-C, the ``KeyboardInterrupt`` has the partial result as its ``result``.

    >>> import stopkit as sk
    >>> from stopkit.estimators import Mean
    >>> from stopkit.policies import ConfidenceSequence
    >>> coin = Mean(lambda count, rng: rng.random(count) < 0.3, bounds=(0, 1))
    >>> limits = sk.Limits(samples=(16, 100_000))
    >>> result = sk.run(coin, ConfidenceSequence(), tolerance=0.02, risk=0.05, limits=limits)
    >>> result.success, result.guarantee
    (True, 'finite-sample')
    """
    offer = traits(estimator)
    task = make_task(offer, policy, tolerance=tolerance, risk=risk, limits=limits, rarest=rarest)
    with watching(task, progress) as watch:
        loop = Loop(task, policy, ReadingCache(offer, Streams(seed)), alone=True, watch=watch)
        try:
            return loop.finish()
        except KeyboardInterrupt as interrupt:
            vars(interrupt)["result"] = loop.interrupt()
            raise
