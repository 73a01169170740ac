"""JTS (after Cheng 2018): the prescreener also learns windows across the onset, as MI."""

from dataclasses import replace
from functools import partial

from swpc_core.fast.network import build
from swpc_core.training.examples import make_examples
from swpc_core.training.model import Model
from swpc_core.training.supervised import search_and_train
from swpc_core.training.task import Task
from swpc_core.training.trainer import Trainer


def fit(task: Task) -> list[Model]:
    examples = replace(make_examples(task, task.settings.jts.mi_shares), balanced=True)
    return search_and_train(task, examples, partial(Trainer, task, build))
