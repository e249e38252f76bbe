"""What every package needs: folders, atomic writes, locks, the cache, threads, Dask and the console."""
