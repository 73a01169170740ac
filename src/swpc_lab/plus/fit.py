"""Train SWPC+: one pass over the streams for its reference, and one for its four read-outs."""

from dataclasses import asdict, dataclass
from functools import partial
from itertools import groupby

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
    blocks,
    centring,
    covariance_sum,
    filter_bank,
    fine_bank,
    spectra_of,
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
FINE_CHANNELS = 21
"""The bands' parts are read on fewer channels, since the cost grows with the features' square."""
HIGHEST_LEVEL = 0.1
"""A stream's mean level lies between that of the training rest and this, a little over that of half
imagery. Anything beyond is taken for a new session's shift."""
LEFT_OUT = -1
CLASSIFIERS = ("classifier", "fixed_classifier")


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
    ridges = _accumulate(task, front, runs, step)
    read_outs = _solve(task, front, ridges)
    at_rest = min((ridges["level"].mean(0) @ read_outs["level"]).item(), 0)
    model = Model(front.arrays | read_outs, front.info | {"level_limits": [at_rest, HIGHEST_LEVEL]})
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
    settings, data = task.settings.swpc_plus, task.data
    rows = _rows(task)
    bases = filter_bank(settings.bands_hz, task.window, data.sfreq)
    arrays = {
        "rows": np.array(rows),
        "waveforms": np.hstack(bases),
        "whiteners": _whiteners(runs, rows, bases, step),
    }
    if settings.parts > 1:
        places, fine = _fine_places(task, rows), (settings.bands_hz, settings.parts)
        waveforms = fine_bank(*fine, task.window, data.sfreq)
        arrays |= {
            "fine_places": places,
            "fine_waveforms": waveforms,
            "fine_whiteners": _whiteners(runs, arrays["rows"][places].tolist(), [waveforms], step),
        }
    info = {
        **settings.model_dump(mode="json"),
        **asdict(Constants()),
        "trials": _trials(task),
        "sfreq": data.sfreq,
        "change_share": _change_share(task),
        "band_starts": np.cumsum([basis.shape[1] for basis in bases[:-1]], dtype=int).tolist(),
        "channels": [data.channels[row] for row in rows],
    }
    return Model(arrays, info)


def _whiteners(runs: list[_Run], rows: list[int], bases: list[np.ndarray], step: int) -> np.ndarray:
    """For each band or group, that of the training data's mean covariance."""
    total = sum(
        np.array([covariance_sum(spectra) for spectra in unit_power(spectra_of(windows, bases))])
        for run in runs
        for _, windows in blocks(run.signal[rows], run.labelled, len(bases[0]), step)
    )
    return whitener(np.asarray(total), Constants().shrinkage)


def _fine_places(task: Task, rows: list[int]) -> np.ndarray:
    """Which of these rows the bands' parts are read on."""
    if task.start is not None:
        return task.start[0].arrays["fine_places"]
    names = [task.data.channels[row] for row in rows]
    return np.array(around_motor_cortex(names, FINE_CHANNELS, lambda: _merit(task)[rows]))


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


def _channels_by_band(front: Model) -> list[list[str]]:
    """In the order of the features."""
    names, count, parts = front.info["channels"], len(front.info["bands_hz"]), front.info["parts"]
    fine = [names[place] for place in front.arrays.get("fine_places", ())]
    return [names] * count + [fine] * (count * parts if fine else 0)


def _accumulate(task: Task, front: Model, runs: list[_Run], step: int) -> dict[str, Ridge]:
    sizes = [len(names) * (len(names) + 1) // 2 for names in _channels_by_band(front)]
    whole = sum(sizes[: len(front.info["bands_hz"])])
    ridges = {name: Ridge(whole, len(task.data.classes)) for name in CLASSIFIERS}
    ridges |= {"change": Ridge(sum(sizes), 2), "level": Ridge(whole, 2)}
    hop_s = step / task.data.sfreq
    for run in runs:
        change, centred = (
            centring(front.info[key], hop_s) for key in ("baseline_s", "alignment_s")
        )
        for numbers, aligned, fixed in Features(front, step, hop_s)(run.signal, run.usable):
            ridges["classifier"].add(aligned[:, :whole], run.classes[numbers])
            ridges["fixed_classifier"].add(centred(fixed), run.classes[numbers])
            ridges["change"].add(change(aligned), run.imagery[numbers])
            ridges["level"].add(fixed, run.imagery[numbers])
    return ridges


def _solve(task: Task, front: Model, ridges: dict[str, Ridge]) -> dict[str, np.ndarray]:
    settings, root, bands = task.settings.swpc_plus, _trials(task) ** 0.5, _channels_by_band(front)
    classes = mirrored_classes(task.data.classes)
    sharpen = partial(sharpened, channels=len(bands[0]), exponent=settings.sharpening)
    whole, states = bands[: len(settings.bands_hz)], None if classes is None else np.arange(2)
    priors, penalty = _priors(task, whole, classes), settings.gate_penalty / root
    weights = {n: ridges[n].solve(settings.penalty / root, *priors, sharpen) for n in CLASSIFIERS}
    return weights | {
        "change": ridges["change"].solve(penalty, *_priors(task, bands, states))[:, 1:],
        "level": ridges["level"].solve(penalty, *_priors(task, whole, states), sharpen)[:, 1:],
    }


def _priors(
    task: Task, bands: list[list[str]], targets: np.ndarray | None
) -> tuple[np.ndarray, Mirror | None]:
    """The features' scales; and their mirror image, if the channels and the `targets` have one."""
    settings, scales, images = task.settings.swpc_plus, list[np.ndarray](), []
    for names, same in groupby(bands):
        scale, pairs = pair_scales(names, settings.neighbourhood_m), mirrored_pairs(names)
        for _ in same:
            images += [] if pairs is None else [pairs + sum(len(each) for each in scales)]
            scales.append(scale)
    if targets is None or len(images) < len(bands):
        return np.concatenate(scales), None
    return np.concatenate(scales), Mirror(np.concatenate(images), targets, settings.mirror)


def _blend(task: Task, own: Model, others: Model) -> Model:
    """Average the read-outs of centred vectors, which mean the same for every subject and day."""
    share = task.settings.swpc_plus.transfer_share
    blended = {
        name: (1 - share) * own.arrays[name] + share * others.arrays[name]
        for name in (*CLASSIFIERS, "change")
    }
    trials = own.info["trials"] + others.info["trials"]
    return Model(own.arrays | blended, own.info | {"trials": trials})
