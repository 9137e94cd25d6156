"""What forked.py forks from: the daemon's and the workers' code, imported and loaded."""

import gc
import os
from types import SimpleNamespace

from segd import daemon
from segd.config import as_config, check_plugins, load_config
from segd.daemon import loop  # noqa: F401
from segd.daemon.store.archive import load_packing
from segd.daemon.workers import child, process
from segd.engine import Engine, warm_up


def serve(config_file):
    spawn = child._spawn

    def fork_first_worker(pipe, beacon):
        child._spawn = spawn  # Later the daemon has threads, and must not fork.
        return _fork_worker(pipe, beacon)

    child._spawn = fork_first_worker
    daemon.serve(load_config(config_file), config_file)


def _fork_worker(pipe, beacon):
    parent = os.getpid()
    if pid := os.fork():
        os.setpgid(pid, pid)
        return SimpleNamespace(pid=pid, wait=lambda: os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
    try:
        process.main(parent, pipe, beacon)
    finally:
        os._exit(1)


def _load():
    config = as_config({})
    warm_up(config.rules, check_plugins(config))
    Engine(config.rules, config.limits, "warm-up").load_kernels()
    load_packing()
    gc.freeze()


_load()
