"""The shapes that formats share: matrices, long tables and a file per sample."""
