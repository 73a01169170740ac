"""EEGNet under cross-entropy: SWPC's two modules before their refinement."""

from functools import partial

from swpc_core.fast.network import build
from swpc_core.training.examples import make_examples
from swpc_core.training.model import Model
from swpc_core.training.supervised import search_and_train
from swpc_core.training.task import Task
from swpc_core.training.trainer import Trainer


def fit(task: Task) -> list[Model]:
    return search_and_train(task, make_examples(task), partial(Trainer, task, build))
