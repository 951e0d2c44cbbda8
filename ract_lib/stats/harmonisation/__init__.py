"""Remove batch effects from a table, and test whether the batches differ afterwards."""
