"""A real Dask cluster on loopback."""

import os
import signal
import threading
import time

import numpy as np
import pytest
import xarray

from hamiltonian import Swimmer
from shooting import scan

distributed = pytest.importorskip("distributed")

GRID = {"alpha": np.geomspace(1e-4, 0.1, 1000), "epsilon": np.geomspace(1e-8, 1, 250)}


def test_a_scan_outlives_a_worker_that_is_killed(tmp_path):
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    options |= {"worker_dashboard_address": "127.0.0.1:0", "local_directory": str(tmp_path)}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        victim, saved = next(iter(client.run(os.getpid).values())), []

        def kill_partway():
            for _ in range(6000):
                if chunks := list((tmp_path / "a.nc.partial").glob("[0-9]*.npz")):
                    os.kill(victim, signal.SIGKILL)
                    return saved.append(len(chunks))
                time.sleep(0.01)
            return None

        killer = threading.Thread(target=kill_partway)
        killer.start()
        by_address = scan(
            Swimmer(), GRID, scheduler=cluster.scheduler_address, out=tmp_path / "a.nc"
        )
        killer.join()
        by_client = scan(Swimmer(), alpha=[1e-3, 1e-2], method="bisection", scheduler=client)

    assert 0 < saved[0] < 50  # of 62 chunks
    xarray.testing.assert_identical(by_address, scan(Swimmer(), GRID))
    xarray.testing.assert_identical(
        by_client, scan(Swimmer(), alpha=[1e-3, 1e-2], method="bisection")
    )
