"""Train SWPC+: one pass over the streams for its reference, and one for its four read-outs."""

from dataclasses import asdict, dataclass
from functools import partial

import numpy as np

from swpc_core.errors import SwpcError
from swpc_core.scoring.truth import lay_out
from swpc_core.signals.alignment import whitener
from swpc_core.signals.channels import around_motor_cortex
from swpc_core.signals.windows import Timing, usable_windows
from swpc_core.training.model import Model
from swpc_core.training.task import Task, require_windows
from swpc_lab.plus.features import (
    Constants,
    Features,
    centring,
    covariance_sum,
    filter_bank,
    spectra_in_blocks,
    unit_power,
)
from swpc_lab.plus.ridge import (
    Mirror,
    Ridge,
    mirrored_classes,
    mirrored_pairs,
    pair_scales,
    sharpened,
)
from swpc_lab.upgrade import upgrade_plus

HOP_S = 0.25
"""Distance between training windows. It grows with every `MANY_TRIALS`, up to `LONGEST_HOP_S`."""
MANY_TRIALS = 200
LONGEST_HOP_S = 0.75
RECOVERY_S = 0.5
"""After imagery, a window must end this much later to be an example of rest."""
LEFT_OUT = -1
CLASSIFIERS, DETECTORS = ("classifier", "fixed_classifier"), ("change", "level")


@dataclass(frozen=True)
class _Run:
    """A training stream, and what each of its windows is an example of."""

    signal: np.ndarray
    usable: np.ndarray
    """The window enters the running estimates. As in a live stream, it needs no label for that."""
    labelled: np.ndarray
    """It lies on labelled signal. Nothing is learnt from any other."""
    imagery: np.ndarray
    """1 for imagery, 0 for rest, or LEFT_OUT."""
    classes: np.ndarray
    """The class, or LEFT_OUT."""


def fit(task: Task) -> list[Model]:
    hop_s = min(HOP_S * (1 + _trials(task) // MANY_TRIALS), LONGEST_HOP_S)
    step = round(hop_s * task.data.sfreq)
    runs = _label_windows(task, step)
    front = _front_end(task, runs, step)
    read_outs = _solve(task, front, _accumulate(task, front, runs, step))
    model = Model(front.arrays | read_outs, front.info)
    return [model if task.start is None else _blend(task, model, upgrade_plus(task.start[0]))]


def _trials(task: Task) -> int:
    return sum(len(labels.classes) for labels in task.data.labels)


def _label_windows(task: Task, step: int) -> list[_Run]:
    timing, runs = Timing(task.data.sfreq, task.window, step), []
    for stream, labels in zip(task.data.streams, task.data.labels, strict=True):
        known = np.zeros_like(stream.usable)
        for start, stop in (*labels.periods, *labels.rest):
            known[start:stop] = True
        usable = usable_windows(stream.usable, task.window, step)
        labelled = usable & usable_windows(known, task.window, step)
        truth = lay_out([labels], [len(usable)], timing, RECOVERY_S)
        classes = np.where(labelled & (truth.state >= 0), truth.state, LEFT_OUT)
        imagery = np.select([classes >= 0, labelled & truth.resting], [1, 0], LEFT_OUT)
        if labelled.any():
            usable[np.flatnonzero(labelled)[-1] + 1 :] = False  # no example depends on these
            runs.append(_Run(stream.signal, usable, labelled, imagery, classes))
    seen = {int(number) for run in runs for number in np.unique(run.classes)}
    require_windows(task, seen, rest=any((run.imagery == 0).any() for run in runs))
    return runs


def _front_end(task: Task, runs: list[_Run], step: int) -> Model:
    """A model with all that `Features` needs, and no read-outs yet."""
    settings, data, constants = task.settings.swpc_plus, task.data, Constants()
    rows = _rows(task)
    bases = filter_bank(settings.bands_hz, task.window, data.sfreq)
    totals = np.zeros((len(bases), len(rows), len(rows)))
    for run in runs:
        for _, bands in spectra_in_blocks(run.signal[rows], run.labelled, bases, step):
            totals += [covariance_sum(spectra) for spectra in unit_power(bands)]
    arrays = {
        "rows": np.array(rows),
        "waveforms": np.hstack(bases),
        "whiteners": np.stack([whitener(total, constants.shrinkage) for total in totals]),
    }
    info = {
        **settings.model_dump(mode="json"),
        **asdict(constants),
        "trials": _trials(task),
        "sfreq": data.sfreq,
        "change_share": _change_share(task),
        "band_starts": np.cumsum([basis.shape[1] for basis in bases[:-1]], dtype=int).tolist(),
        "channels": [data.channels[row] for row in rows],
    }
    return Model(arrays, info)


def _rows(task: Task) -> list[int]:
    """The channels to read. A model that is adapted keeps its own."""
    channels = task.data.channels
    if task.start is None:
        return around_motor_cortex(
            channels, task.settings.swpc_plus.channels, partial(_merit, task)
        )
    if not set(names := task.start[0].info["channels"]) <= set(channels):
        raise SwpcError(
            f"{task.data.name}: cannot adapt a model of {', '.join(names)} "
            f"to the channels {', '.join(channels)}"
        )
    return [channels.index(name) for name in names]


def _merit(task: Task) -> np.ndarray:
    """The share of each channel's variance in log power that rest and the classes explain."""
    powers, states = [], []
    for stream, labels in zip(task.data.streams, task.data.labels, strict=True):
        spans = np.concatenate([labels.periods, labels.rest_trials])
        whole = np.diff(spans)[:, 0] >= task.window
        if whole.any():
            logs = np.log([stream.signal[:, a:b].var(axis=1) + 1e-12 for a, b in spans[whole]])
            powers.append(logs - logs.mean(axis=0))  # a run's gains tell nothing
            states.append(np.append(labels.classes, [LEFT_OUT] * len(labels.classes))[whole])
    power, state = np.concatenate(powers), np.concatenate(states)
    explained = sum(power[state == k].sum(axis=0) ** 2 / (state == k).sum() for k in set(state))
    return np.asarray(explained / (np.square(power).sum(axis=0) + 1e-12))


def _change_share(task: Task) -> float:
    """Levels differ more between people than between rest and imagery, so a model for another
    subject does without the level detector, unless that is all it has."""
    share = task.settings.swpc_plus.change_share
    return 1.0 if share and task.data.cross else share


def _accumulate(task: Task, front: Model, runs: list[_Run], step: int) -> dict[str, Ridge]:
    bands, channels, _ = front.arrays["whiteners"].shape
    size = bands * channels * (channels + 1) // 2
    counts = dict.fromkeys(CLASSIFIERS, len(task.data.classes)) | dict.fromkeys(DETECTORS, 2)
    ridges = {name: Ridge(size, count) for name, count in counts.items()}
    hop_s = step / task.data.sfreq
    for run in runs:
        change, centred = (
            centring(front.info[key], hop_s) for key in ("baseline_s", "alignment_s")
        )
        for numbers, aligned, fixed in Features(front, step, hop_s)(run.signal, run.usable):
            ridges["classifier"].add(aligned, run.classes[numbers])
            ridges["fixed_classifier"].add(centred(fixed), run.classes[numbers])
            ridges["change"].add(change(aligned), run.imagery[numbers])
            ridges["level"].add(fixed, run.imagery[numbers])
    return ridges


def _solve(task: Task, front: Model, ridges: dict[str, Ridge]) -> dict[str, np.ndarray]:
    settings, channels = task.settings.swpc_plus, front.info["channels"]
    bands, root = len(settings.bands_hz), _trials(task) ** 0.5
    scales = np.tile(pair_scales(channels, settings.neighbourhood_m), bands)
    pairs, classes = mirrored_pairs(channels), mirrored_classes(task.data.classes)
    for_classes = for_gate = None
    if pairs is not None and classes is not None:
        features = (pairs + len(pairs) * np.arange(bands)[:, None]).ravel()
        for_classes = Mirror(features, classes, settings.mirror)
        for_gate = Mirror(features, np.arange(2), settings.mirror)
    sharpen = partial(sharpened, channels=len(channels), exponent=settings.sharpening)
    weights = {}
    for name in CLASSIFIERS:
        weights[name] = ridges[name].solve(settings.penalty / root, scales, for_classes, sharpen)
    for name in DETECTORS:
        weights[name] = ridges[name].solve(settings.gate_penalty / root, scales, for_gate)[:, 1:]
    return weights


def _blend(task: Task, own: Model, others: Model) -> Model:
    """Average the read-outs of centred vectors, which mean the same for every subject and day."""
    share = task.settings.swpc_plus.transfer_share
    blended = {
        name: (1 - share) * own.arrays[name] + share * others.arrays[name]
        for name in (*CLASSIFIERS, "change")
    }
    trials = own.info["trials"] + others.info["trials"]
    return Model(own.arrays | blended, own.info | {"trials": trials})
