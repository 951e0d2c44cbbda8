"""Figures: rows of tables in, a matplotlib figure out."""
