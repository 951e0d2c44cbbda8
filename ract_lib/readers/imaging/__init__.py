"""Formats of diffusion MRI."""
