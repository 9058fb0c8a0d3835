"""Names for the kinds of number that the core passes around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]

# A float, an array of scenarios, or a lineage Term: formulas are written once for all three.
Number: TypeAlias = Any
