"""What runs on a Dask worker. Each of its threads keeps a child process, just as the daemon would."""

import pickle
from dataclasses import replace
from threading import Event, Timer

import segd
from segd.daemon.workers.messages import Answer, Setup, Task
from segd.daemon.workers.worker import Worker

IDLE_TIMEOUT = 60.0
"""Seconds without a batch, after which a daemon is taken to be gone and its child is ended."""

_POLL_INTERVAL = 0.1


class _HostedWorker:
    """The worker process that serves one of a daemon's DaskThreads."""

    def __init__(self, setup: Setup) -> None:
        self.news = Event()
        # A plugin folder may be absent on this machine. Skipping it lets the error name the missing plugin.
        folders = [folder for folder in setup.plugin_dirs if folder.is_dir()]
        self.worker = Worker(replace(setup, plugin_dirs=folders), set(), self.news.set)
        self.idle_timer: Timer | None = None

    def run(self, tasks: list[Task]) -> Answer:
        worker, news = self.worker, self.worker.collect()
        while tasks or not worker.idle:
            if worker.error and not worker.starting:
                break
            if worker.idle:
                worker.submit(tasks)
                tasks = []
            self.news.wait(_POLL_INTERVAL)
            self.news.clear()
            was_ready = worker.ready
            news += worker.collect()
            if was_ready and not worker.ready:
                break  # It died. Report its jobs as lost now, without waiting for the restart.
        return Answer(news, worker.ready, worker.error)


_hosted: dict[str, _HostedWorker] = {}


def run_batch(version: str, caller: str, payload: bytes) -> bytes:
    """Each caller sends one batch at a time. It and the answer are bytes, so Dask need not unpickle them."""
    if version != segd.__version__:
        raise RuntimeError(f"it has segd {segd.__version__}, and the daemon has {version}")
    setup, tasks = pickle.loads(payload)
    hosted = _hosted.pop(caller, None) or _HostedWorker(setup)
    if hosted.idle_timer:
        hosted.idle_timer.cancel()
    try:
        return pickle.dumps(hosted.run(tasks), pickle.HIGHEST_PROTOCOL)
    finally:
        _hosted[caller] = hosted
        hosted.idle_timer = Timer(IDLE_TIMEOUT, _close, [caller])
        hosted.idle_timer.daemon = True
        hosted.idle_timer.start()


def _close(caller: str) -> None:
    if hosted := _hosted.pop(caller, None):
        hosted.worker.close()
