"""The fuzz targets on their seeds."""

import pytest

from tests.fuzz.seeds import SEEDS
from tests.fuzz.targets import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_a_seed_is_read_or_refused_wherever_it_is_cut_off(name):
    for seed in SEEDS[name]:
        for length in range(len(seed), -1, -max(1, len(seed) // 8)):
            TARGETS[name](seed[:length])
