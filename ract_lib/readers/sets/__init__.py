"""Sets of genes or other features."""
