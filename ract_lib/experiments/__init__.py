"""Studies made of many tests. Each runs any range of its replicates and returns counts."""
