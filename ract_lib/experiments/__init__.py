"""Studies made of many tests, one in each file, behind the interface of `base.Experiment`."""
