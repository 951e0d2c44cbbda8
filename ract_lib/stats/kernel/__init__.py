"""The statistics of many labellings of one data set, on a compiled kernel where there is one.

A labelling is a boolean row with True for group 1. Its result is the same to the bit whatever
its batch and the number of threads, and with equal groups a split ties with its complement.
`Spectra(may_share=True)` gives that up for speed.
"""

from ract_lib.stats.kernel.entrywise import Entrywise
from ract_lib.stats.kernel.extension import instruction_set, instruction_sets, use_instruction_set
from ract_lib.stats.kernel.labellings import random_labellings
from ract_lib.stats.kernel.parallel import single_threaded_blas
from ract_lib.stats.kernel.spectra import Spectra
from ract_lib.stats.kernel.weighted import WeightedSpectra

__all__ = [
    "Entrywise",
    "Spectra",
    "WeightedSpectra",
    "instruction_set",
    "instruction_sets",
    "random_labellings",
    "single_threaded_blas",
    "use_instruction_set",
]
