"""Schedulers, and sharing an output folder among hosts."""
