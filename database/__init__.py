"""The journal, the zarr store and its schema."""
