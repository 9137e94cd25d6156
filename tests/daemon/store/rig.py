"""The daemon's engine, intake, ledger and store in this process, with jobs run inline."""

import logging
import shutil
from contextlib import closing
from functools import cache

from segd import wire
from segd.config import as_config
from segd.daemon.counters import Counters
from segd.daemon.incidents import LiveIncidents
from segd.daemon.inputs.intake import Intake
from segd.daemon.logs import Throttle
from segd.daemon.store.database import Store
from segd.daemon.store.ledger import Ledger
from segd.daemon.store.recovery import recover
from segd.engine import run_job
from segd.plugin.registry import Registry

registry = cache(Registry)


class Rig:
    def __init__(self, folder, now=1.8e9, **settings):
        self.folder, self.now, self.config = folder, now, as_config(settings)
        self.announced = []
        self.store = Store(folder)
        try:
            self.engine, unsaved = recover(self.store, self.config, now)
        except BaseException:
            self.store.close()
            raise
        self.store.start_writing()
        keep = self.config.retention.events
        incidents = LiveIncidents(self.engine, self.config.incidents, self.store.incident_memory())
        self.ledger = Ledger(self.store, self.engine, incidents, unsaved, keep, self.announced.extend)
        self._intake = Intake(self.engine, self.ledger, Counters(), Throttle(logging.getLogger()))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.store.close()

    def add(self, *events):
        self._intake.add_all(wire.as_load(list(events)), self.now)

    def examine(self):
        self.engine.flush()
        while jobs := self.engine.jobs(self.now, 10):
            for job in jobs:
                self.ledger.examined(job.stream, self.engine.finish(run_job(job, registry()), self.now))

    def after_a_crash(self):
        """The engine that a daemon would start with, were this one killed now."""
        copy = self.folder.with_name("copy")
        shutil.rmtree(copy, ignore_errors=True)
        with closing(Store(shutil.copytree(self.folder, copy))) as store:
            return recover(store, self.config, self.now)[0]
