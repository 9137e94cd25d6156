"""Changes in the public data that are plain to the eye."""

import pytest

from benchmarks.suites import SKAB_MARGIN, monitored, nab, skab_recordings
from tests.engine.rig import places, settled


@pytest.mark.parametrize(
    ("name", "moves"),
    [
        ("other/1", [(557, 614)]),
        ("other/2", [(144, 144), (430, 488)]),
        ("other/4", [(796, 852), (1137, 1137)]),
    ],
)
def test_a_pumps_labelled_moves_in_flow_are_named(data, name, moves):
    pump = next(each for each in skab_recordings(data) if each.name == name)
    named = [cut["index"] for cut in settled(pump.table, pump.t) if "Volume Flow RateRMS" in cut["fields"]]
    for first, last in moves:
        assert any(first - SKAB_MARGIN <= index <= last + SKAB_MARGIN for index in named)


@pytest.mark.filterwarnings("ignore:row .* is out of time order")
def test_a_machines_slow_fall_in_temperature_is_an_alert(data):
    machine = next(each for each in nab(data) if "machine_temperature" in each.name)
    assert any(19100 <= index <= 19300 for index in places(machine.table, machine.t))


def test_a_cut_at_only_the_end_of_a_nightly_burst_says_that_it_is_over(data):
    server = next(each for each in monitored(data, "servers") if each.name == "machine-1-6")
    *_, end = settled(server.table["m13"][:20100], server.t[:20100])
    assert (end["index"], end["direction"], end["ended"]) == (20024, "down", end["t"])
