import pytest

from benchmarks import faults
from benchmarks.trials import bits, kills, migration

DP = [{"segmenter": "dp"}]


def failures(tally):
    return {name: tally[name] for name in faults.FAILURES if tally[name]}


def test_kills_during_acknowledged_ingest_lose_and_repeat_nothing(tmp_path):
    tally = kills.run(tmp_path, kills=3, streams=DP)
    assert tally["kills"] == 3 and all(tally[name] for name in ("changes", "events heard live", "pages"))
    assert failures(tally) == {}


@pytest.mark.slow
def test_nor_does_a_full_disk_and_no_flipped_bit_goes_unnoticed(tmp_path):
    tally = kills.run(tmp_path, kills=0, full_disks=3, streams=DP)
    assert tally["requests refused for now"] and failures(tally) == {}
    flips = bits.run(tmp_path / "state", flips=20)
    assert flips.total() == 20 and failures(flips) == {}


@pytest.mark.slow
def test_nor_does_a_kill_during_a_migration(tmp_path):
    tally = migration.run(tmp_path, kills=1)
    assert tally["kills around a migration"] == 1 and failures(tally) == {}
