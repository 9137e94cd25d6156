"""From `segd run` to ready."""

import os
import time
from contextlib import closing
from statistics import median

from tests.harness import Daemon

ROUNDS = 3


def to_ready(folder, env):
    with closing(Daemon(folder, workers={})) as daemon:
        started = time.perf_counter()
        daemon.start(env=env)
        return time.perf_counter() - started


def startup(folder, _):
    """From `segd run` to ready, with an empty cache of compiled code and with a full one."""
    env = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    first, *later = (to_ready(folder, env) for _ in range(1 + ROUNDS))
    return {"startup": f"{first:.1f} s, and {median(later):.1f} s from then on"}
