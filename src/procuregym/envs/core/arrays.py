"""Names for the array types that the package passes around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Observations: TypeAlias = NDArray[np.float32]
Stream: TypeAlias = NDArray[np.uint64]
"""The state of one scenario's random numbers: an array of one word."""
