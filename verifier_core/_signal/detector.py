"""Make the mark stand out from the picture that carries it.

A picture's chroma is strong at low frequencies and along edges. So the detector takes away a blurred copy,
and then trusts each place in inverse proportion to its local variance.
"""

import numpy as np

from verifier_core._base.arrays import Real

from .resample import blur, local_mean

# In squared levels. Flat areas still hold coding noise, so they are not trusted without limit.
VARIANCE_FLOOR = 0.15


def whiten(planes: Real, passes: int = 2) -> Real:
    return planes - blur(planes, passes)


def trust(whitened: Real) -> Real:
    weights: Real = 1 / (local_mean(whitened * whitened) + np.float32(VARIANCE_FLOOR))
    return weights


def emphasise(planes: Real, passes: int = 2) -> Real:
    whitened = whiten(planes, passes)
    emphasised: Real = whitened * trust(whitened)
    return emphasised
