"""The array type of times, speeds and volts throughout the rig."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
