"""From shards and prepared cohorts to the tables that users read."""
