import pytest

from tests.incidents.rig import Rig


@pytest.fixture(params=[False, True], ids=["running", "restarted at every step"])
def rig(request):
    return Rig(crashing=request.param)
