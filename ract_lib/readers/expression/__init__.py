"""Formats of gene expression."""
