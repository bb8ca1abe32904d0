import copy
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import qmc

import stopkit as sk
from stopkit.core.sampling.streams import SAMPLING, Stream, Streams


class Columns:
    """Its draw(16) twice is not its draw(32), so it needs the fixed blocks."""

    def draw(self, count, rng):
        return np.column_stack([rng.random(count), rng.random(count)])


@given(st.integers(0, 2**70), st.lists(st.integers(1, 40_000), min_size=1, max_size=5))
def test_a_prefix_is_the_same_by_whatever_steps(seed, steps):
    whole = Stream(Columns(), Streams(seed)).head(max(steps))
    stream = Stream(Columns(), Streams(seed))
    for count in steps:
        assert np.array_equal(stream.head(count), whole[:count])


def test_no_two_places_share_numbers():
    keys = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1), (0, 2**32, 0), (2**32, 0, 0)]
    heads = [Stream(Columns(), Streams(*key), batch).head(64) for key in keys for batch in (0, 1)]
    assert len(np.unique(heads)) == np.size(heads)


def test_an_estimator_cannot_write_to_the_stream():
    with pytest.raises(ValueError, match="read-only"):
        Stream(Columns(), Streams(0)).head(5).sort()


def test_a_draw_of_the_wrong_length_is_named():
    class Short:
        def draw(self, count, rng):
            return np.zeros(3)

    with pytest.raises(sk.InputError, match=r"Short.draw\(16, rng\) must return 16 rows"):
        Stream(Short(), Streams(0)).head(5)


@pytest.mark.parametrize("seed", [0, 7, 2**32, 2**128 - 1, 2**128, 10**100])
def test_a_generator_is_that_of_numpys_spawn_key(seed):
    key = [1, 2, 3, 2**31, 4, 0, 5, 1]
    expected = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
    assert Streams(seed, 2**63 + 3, 4).rng(1, 2, 2**32 + 5).random() == expected.random()


def numpys(seed, scenario, replicate, batch, block):
    key = [
        SAMPLING,
        batch,
        *(w for n in (scenario, replicate, block) for w in divmod(n, 2**32)[::-1]),
    ]
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


LONG = st.integers(0, 40) | st.integers(0, 2**64 - 1) | st.sampled_from([2**32 - 1, 2**64 - 1])


@given(st.integers(0, 10**60), LONG, LONG, st.integers(0, 2**32 - 1), LONG)
def test_generators_that_are_seeded_together_are_numpys(seed, scenario, replicate, batch, block):
    ours = Streams(seed, scenario, replicate).rng(SAMPLING, batch, block)
    assert (
        ours.bit_generator.state
        == numpys(seed, scenario, replicate, batch, block).bit_generator.state
    )


@pytest.mark.parametrize(
    "use",
    [
        lambda rng: [child.random() for child in rng.spawn(2) + rng.spawn(1)],
        lambda rng: pickle.loads(pickle.dumps(rng)).spawn(1)[0].random(),
        lambda rng: copy.deepcopy(rng).spawn(1)[0].random(),
        lambda rng: copy.copy(rng.bit_generator.seed_seq).pool.tolist(),
        lambda rng: rng.bit_generator.seed_seq.generate_state(4, np.uint64).tolist(),
        lambda rng: rng.bit_generator.seed_seq.generate_state(3).tolist(),
        lambda rng: isinstance(rng.bit_generator.seed_seq, np.random.SeedSequence),
        lambda rng: np.random.Philox(rng.bit_generator.seed_seq).random_raw(),
        lambda rng: np.random.default_rng(rng.bit_generator.seed_seq).random(),
        lambda rng: rng.bit_generator.jumped().random_raw(),
        lambda rng: qmc.Sobol(2, seed=rng).random(2).tolist(),
    ],
)
def test_a_draw_can_do_with_its_generator_all_that_numpy_allows(use):
    assert use(Streams(7, 1, 21).rng(SAMPLING, 0, 3)) == use(numpys(7, 1, 21, 0, 3))
