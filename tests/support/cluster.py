"""A Dask cluster of real worker processes, on loopback alone."""

from distributed import LocalCluster


def local_cluster(workers):
    local = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        scheduler_kwargs={"dashboard": False},
        **local,
    )
