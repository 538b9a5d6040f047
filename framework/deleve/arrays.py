"""Names for the array types that all layers pass around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
"""An array of real numbers."""
Ints: TypeAlias = NDArray[np.integer[Any]]
"""An array of whole numbers."""
Bools: TypeAlias = NDArray[np.bool_]
"""An array of truth values."""
# A scipy.sparse array in CSR form. SciPy ships no annotations.
Sparse: TypeAlias = Any
