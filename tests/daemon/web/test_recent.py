import pytest

from segd.daemon.web.recent import current_cut


@pytest.mark.parametrize(
    ("life", "state"),
    [
        ("provisional confirmed moved revised", "confirmed"),
        ("provisional routine revised", "routine"),
        ("provisional routine revised confirmed revised", "confirmed"),
        ("provisional retracted", "retracted"),
    ],
)
def test_being_revised_leaves_a_cut_in_its_state(life, state):
    events = [{"type": kind, "seq": seq} for seq, kind in enumerate(life.split())]
    assert current_cut(events) == events[-1] | {"state": state}
