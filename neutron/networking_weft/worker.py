"""The background worker: it follows Weft's statuses, and reconciles."""

from __future__ import annotations

import threading

from neutron_lib import worker

from networking_weft import client, status
from networking_weft.config import CONF
from networking_weft.reconcile import reconcile
from networking_weft.resources import COLLECTIONS


class _Jobs:
    def __init__(self) -> None:
        self._stopping = threading.Event()
        self._reconcile_now = threading.Event()
        for job in (self._follow_statuses, self._keep_reconciling):
            threading.Thread(target=job, daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()
        self._reconcile_now.set()

    def _follow_statuses(self) -> None:
        outage = client.Outage("Reading statuses from Weft")
        follower = status.Follower(on_new_instance=self._reconcile_now.set)
        while not self._stopping.is_set():
            try:
                follower.step()
                outage.over()
            except Exception as error:
                self._stopping.wait(outage.failed(error))

    def _keep_reconciling(self) -> None:
        outage = client.Outage("Reconciling Weft")
        pause: float = CONF.reconcile_interval
        while True:
            self._reconcile_now.wait(pause)
            self._reconcile_now.clear()
            if self._stopping.is_set():
                return
            try:
                instance = client.current_instance()
                for collection in COLLECTIONS:
                    reconcile(collection)
                client.compared(instance)
                outage.over()
                pause = CONF.reconcile_interval
            except Exception as error:
                pause = outage.failed(error)


class Worker(worker.BaseWorker):
    """Each neutron-server runs one. They need no lock between them."""

    # The parent process calls stop too, where nothing was started.
    _jobs: _Jobs | None = None

    def __init__(self) -> None:
        # Under WSGI, neutron-periodic-workers starts only those that ask for no process of their own.
        super().__init__(worker_process_count=0)

    def start(self, *args: object, **kwargs: object) -> None:
        super().start(desc="weft worker")
        self._jobs = _Jobs()

    def stop(self) -> None:
        if self._jobs:
            self._jobs.stop()

    def wait(self) -> None:
        """Nothing needs finishing: the next start reconciles."""

    def reset(self) -> None:
        """Settings are read at each use."""
