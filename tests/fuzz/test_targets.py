"""The fuzz targets on their seeds, and on each input that once broke one."""

import pytest

from tests.fuzz.seeds import SEEDS
from tests.fuzz.targets import TARGETS

FOUND = []


@pytest.mark.parametrize("name", TARGETS)
def test_a_seed_is_read_or_refused_wherever_it_is_cut_off(name):
    for seed in SEEDS[name]:
        for length in range(len(seed), -1, -max(1, len(seed) // 8)):
            TARGETS[name](seed[:length])


@pytest.mark.parametrize(("name", "data"), FOUND)
def test_what_the_fuzzer_found_is_read_or_refused(name, data):
    TARGETS[name](data)
