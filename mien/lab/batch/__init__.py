"""Many runs: a grid of inputs, configs and overrides, on local processes or a Dask cluster."""
