"""A number with its interval."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Estimate:
    """A value with its 95 % interval. Whatever is infinite or unknown is None."""

    value: float | None
    low: float | None = None
    high: float | None = None

    def __post_init__(self) -> None:
        for name, number in vars(self).items():
            object.__setattr__(self, name, float(number) if number is not None and np.isfinite(number) else None)

    def to_array(self) -> np.ndarray:
        """Value, low and high, with NaN for None."""
        return np.array([self.value, self.low, self.high], float)
