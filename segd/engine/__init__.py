"""Points and a clock go in; jobs and events come out. No sockets, threads or disk.

add → buffer → schedule → Job → [ baseline → contrasts → segment → explain ] → Outcome → track → events
"""

from segd.engine.detect.examine import run_job
from segd.engine.detect.job import Job, Outcome
from segd.engine.detect.warm import warm_up
from segd.engine.engine import Barrier, Engine

__all__ = ["Barrier", "Engine", "Job", "Outcome", "run_job", "warm_up"]
