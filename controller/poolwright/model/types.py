"""The small values that every layer shares."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Values = NDArray[Any] | float
PoolSizes = tuple[int, ...]  # the servers of each pool, in the order of `Settings.pool_names`
NEVER = -1e99  # a time before any other, which JSON can hold


class Sizes(NamedTuple):
    """Servers in each of the paper's two pools."""

    premium: int
    basic: int


class Loads(NamedTuple):
    """Erlangs offered by each class: arrival rate times mean job length."""

    premium: float
    basic: float
