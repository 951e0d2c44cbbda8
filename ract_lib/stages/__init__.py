"""Forwards to `ract_lib.cluster`, for copies of the profiles that name this package."""
