"""Search many light curves, on local cores or on Dask."""
