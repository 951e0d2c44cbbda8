"""The page's sections: a run in, blocks out."""
