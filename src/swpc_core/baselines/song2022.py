"""Train Song2022's detector, veto and classifier on band power relative to training rest."""

import logging
from collections.abc import Sequence

import numpy as np

from swpc_core.baselines.classical import REST, cut_trials, fit_lda, per_class
from swpc_core.baselines.linear import affine, frames, sigmoid
from swpc_core.baselines.song2022_scorer import band_bins, band_power, relative_change
from swpc_core.errors import SwpcError
from swpc_core.signals.channels import distances
from swpc_core.training.model import Model
from swpc_core.training.task import Task

log = logging.getLogger(__name__)

MIN_DETECTIONS = 2
"""True and false detections that the veto needs of each; with fewer it accepts everything."""


def fit(task: Task) -> list[Model]:
    settings, trials, bins = task.settings.song2022, cut_trials(task), _bins(task)
    power, states = trials.per_window(
        [band_power(frames(signal, task.window, trials.step), bins) for signal in trials.signals]
    )
    imagery = states != REST
    rest_power = np.maximum(power[~imagery].mean(axis=0), np.finfo(np.float32).tiny)
    features = relative_change(power, rest_power)
    rows = motor_channels(settings.motor_channels, task.data.channels)
    motor = np.arange(power.shape[1]).reshape(-1, bins.shape[1])[rows].ravel()
    arrays = {
        "bins": bins,
        "rest_power": rest_power,
        "motor": motor,
        "detector": fit_lda(features[:, motor], imagery),
        "classifier": per_class(features[imagery], states[imagery]),
    }
    gate = sigmoid(affine(features[:, motor], arrays["detector"]))[:, 0]
    detected = gate >= settings.detect_threshold
    if np.bincount(imagery[detected], minlength=2).min() >= MIN_DETECTIONS:
        arrays["veto"] = fit_lda(features[detected], imagery[detected])
    return [Model(arrays, {"veto_threshold": settings.veto_threshold})]


def motor_channels(wanted: Sequence[str], channels: Sequence[str]) -> list[int]:
    """The nearest channel to each wanted one. If no name can be placed, every channel."""
    nearest = {int(row.argmin()) for row in distances(wanted, channels) if np.isfinite(row).any()}
    if not nearest:
        log.info("No channel is known to lie near %s: detecting on all", ", ".join(wanted))
    return sorted(nearest or range(len(channels)))


def _bins(task: Task) -> np.ndarray:
    bands = task.settings.song2022.bands_hz
    bins = band_bins(bands, task.window, task.data.sfreq)
    for (low, high), held in zip(bands, bins.sum(axis=0), strict=True):
        if not held:
            raise SwpcError(
                f"song2022.bands_hz: a window of {task.settings.window_s:g} s at "
                f"{task.data.sfreq:g} Hz resolves no frequency from {low:g} to {high:g} Hz"
            )
    return bins
