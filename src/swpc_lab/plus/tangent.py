"""A band's covariance in a window, as a vector near the tangent space of a reference.

A *spectrum* is a window's coefficients on a band's waveforms, (channels, waveforms). Its product
with its own transpose is the band's covariance. Functions take a stack of them.
"""

import numpy as np

TINY = 1e-30


def power(spectra: np.ndarray) -> np.ndarray:
    """The trace of each covariance."""
    return np.asarray(np.einsum("nck,nck->n", spectra, spectra))


def covariance_sum(spectra: np.ndarray) -> np.ndarray:
    joined = spectra.swapaxes(0, 1).reshape(spectra.shape[1], -1)
    return np.asarray(joined @ joined.T)


def whitener(reference: np.ndarray, shrinkage: float) -> np.ndarray:
    """The symmetric inverse root, under which each channel keeps its place on the scalp."""
    values, axes = np.linalg.eigh(reference)
    return np.asarray(axes / np.sqrt(values + shrinkage * values.mean() + TINY) @ axes.T)


def tangent(whitened: np.ndarray, softness: float) -> np.ndarray:
    """(C − I)(C + softness·I)⁻¹ of each whitened covariance C, (windows, channels, channels).

    Near the identity it is proportional to the matrix logarithm. Unlike that, it is bounded, so
    an artifact can't dominate; it needs no full rank; and it costs a quarter as much.
    """
    _, channels, waveforms = whitened.shape
    identity = np.eye(channels)
    if waveforms < channels:  # Woodbury's identity inverts the smaller matrix
        core = np.linalg.inv(whitened.mT @ whitened + softness * np.eye(waveforms))
        inverse = (identity - whitened @ core @ whitened.mT) / softness
    else:
        inverse = np.linalg.inv(whitened @ whitened.mT + softness * identity)
    inverse *= -1 - softness
    inverse += identity
    return np.asarray(inverse)
