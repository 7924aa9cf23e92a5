"""From a study file to tasks, run by Dask or a job array."""
