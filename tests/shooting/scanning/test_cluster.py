"""A real Dask cluster on loopback."""

import json
import os
import signal
import threading
import time

import numpy as np
import pytest
import xarray

from hamiltonian import SolverError, Swimmer
from shooting import scan
from shooting.scanning import workers
from shooting.scanning.checkpoint import Checkpoint

distributed = pytest.importorskip("distributed")

GRID = {"alpha": np.geomspace(1e-4, 0.1, 1000), "epsilon": np.geomspace(1e-8, 1, 250)}


def local_cluster(n_workers, folder):
    return distributed.LocalCluster(
        n_workers=n_workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address="127.0.0.1:0",
        local_directory=str(folder),
    )


def test_a_scan_outlives_a_worker_that_is_killed(tmp_path):
    with local_cluster(2, tmp_path) as cluster, distributed.Client(cluster) as client:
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


def test_a_scan_with_no_worker_left_stops_ready_to_resume(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "WORKER_SECONDS", 1)
    out, save = tmp_path / "a.nc", Checkpoint.save
    with local_cluster(1, tmp_path) as cluster:

        def save_and_dismiss(*arguments):
            save(*arguments)
            cluster.scale(0)

        with monkeypatch.context() as patch:
            patch.setattr(Checkpoint, "save", save_and_dismiss)
            with pytest.raises(SolverError, match=r"no worker for 1 s; .* then resume"):
                scan(Swimmer(), GRID, scheduler=cluster.scheduler_address, out=out)
    assert list((tmp_path / "a.nc.partial").glob("*.npz"))
    assert (scan(Swimmer(), GRID, out=out, resume=True).status == "ok").all()


def test_the_workers_back_end_is_recorded(tmp_path, heyoka):
    def lose_heyoka():
        import sys

        sys.modules["heyoka"] = None

    with local_cluster(1, tmp_path) as cluster, distributed.Client(cluster) as client:
        client.run(lose_heyoka)
        table = scan(Swimmer(), alpha=[1e-3, 1e-2], method="bisection", scheduler=client)
    assert json.loads(table.options)["backend"] == "scipy"
