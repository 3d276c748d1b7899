"""Names for the array types that pass between stages."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Real: TypeAlias = NDArray[Any]
Complex: TypeAlias = NDArray[Any]
Integers: TypeAlias = NDArray[Any]
Bits: TypeAlias = NDArray[Any]
"""uint8, each 0 or 1."""
Shape: TypeAlias = tuple[int, int]
"""Rows, columns."""
