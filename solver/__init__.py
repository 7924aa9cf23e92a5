"""Flow physics and numerics. No files, no Dask."""
