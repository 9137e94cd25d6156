"""A daemon that starts in a fraction of a second, so that a thousand kills take minutes.

Most of a start goes on imports and on loading compiled code, and no kill in that time can touch the store.
So one process does both once (warmed.py), and each daemon is forked from it.
"""

import contextlib
import multiprocessing
import os
from pathlib import Path

from tests.harness import Daemon

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["benchmarks.trials.warmed"])


def _serve(config_file, log_file):
    from benchmarks.trials import warmed

    with log_file.open("a") as log:
        for output in (1, 2):
            os.dup2(log.fileno(), output)
    warmed.serve(config_file)


class _Process(_CONTEXT.Process):
    """With as much of `subprocess.Popen` as the harness uses."""

    def poll(self):
        return self.exitcode

    def wait(self, timeout=None):
        self.join(timeout)
        return self.exitcode

    def send_signal(self, number):
        if self.is_alive():
            os.kill(self.pid, number)


class ForkedDaemon(Daemon):
    def launch(self):
        with contextlib.chdir(Path(__file__).parents[2]):  # The fork server finds its modules only there.
            self.process = _Process(target=_serve, args=(self.config_file, self.log_file))
            self.process.start()
