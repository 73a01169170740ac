"""Score the test windows, apply the decision rules, and compare the result with the labels."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from swpc_core.errors import SwpcError, log
from swpc_core.pipeline import score_fold
from swpc_core.scoring.calibration import calibrate
from swpc_core.scoring.outcomes import outcomes_of
from swpc_core.scoring.scores import judge
from swpc_core.settings.loading import restore
from swpc_core.signals.cues import labelled_runs
from swpc_core.signals.folds import Run
from swpc_core.signals.labels import Labels
from swpc_core.signals.store import Probabilities, read_probabilities, write_probabilities
from swpc_core.signals.windows import Timing
from swpc_core.steps.plan import (
    INNER,
    LEARNING_CURVE,
    OUTER,
    SESSIONS,
    Case,
    Evaluation,
    Scored,
    SubjectFiles,
    stored_file,
    trials_of,
)
from swpc_core.steps.train import folds_of, open_sets
from swpc_core.storage import read_json, write_csv, write_text
from swpc_core.swpc.rule import Outputs, Rule
from swpc_core.tables.item import Item
from swpc_core.training.store import read_fits

COLUMNS = ("dataset", "scenario", "subject", "method", "seed", "variant", "metric", "value")


class Subject:
    """One method on one test subject: its probabilities and rules. It holds no test label."""

    def __init__(self, evaluation: Evaluation, name: str, files: SubjectFiles) -> None:
        self.evaluation, self.name, self.files = evaluation, name, files
        self.settings = restore(evaluation.settings)
        self.seeds = evaluation.seeds if evaluation.method.seeded else (0,)
        """Those that have models."""
        self.folds, self.signals = open_sets(files.sets, files.signals, evaluation.monitored)
        self._scored = {key: read_probabilities(path) for key, path in files.stored.items()}
        self._shared = {split: _usable_in_all(paths) for split, paths in files.peers.items()}
        self._rules: dict[tuple[Any, ...], Rule] = {}

    def timing(self, scored: Scored) -> Timing:
        sfreq = self.evaluation.sfreq
        return Timing(sfreq, round(scored.window_s * sfreq), self.settings.step)

    def probabilities(self, scored: Scored) -> Probabilities:
        if scored.key not in self._scored:
            recipes, timing = self.evaluation.recipes[scored.method], self.timing(scored)
            fits = read_fits(self.files.models[scored.key], self.seeds)
            folds = folds_of(scored.split, self.folds, self.settings, trials_of(scored.tag))
            by_fold = [
                dict(
                    zip(
                        self.seeds,
                        score_fold(recipes, self.signals, fold, fit, timing),
                        strict=True,
                    )
                )
                for fold, fit in zip(folds, fits, strict=True)
            ]
            self._scored[scored.key] = Probabilities(timing.window, timing.step, by_fold)
        return self._scored[scored.key]

    def runs(self, case: Case, seed: int) -> tuple[list[Outputs], list[Rule]]:
        """Each test run's probabilities and rule."""
        outputs, rules = [], []
        for number in range(len(self.folds)):
            gates, classes = (
                self.probabilities(s).folds[number][seed] for s in (case.gate, case.classes)
            )
            outputs += [replace(g, classes=c.classes) for g, c in zip(gates, classes, strict=True)]
            rules += [self.rule(case, number, seed)] * len(gates)
        if case.shared:
            outputs = _only(outputs, self._shared[OUTER])
        kind, value = case.threshold
        if kind == "quantile":
            value = _gate_quantile(outputs, value)
        if kind in ("fixed", "quantile"):
            rules = [replace(rule, threshold=value) for rule in rules]
        return outputs, rules

    def rule(self, case: Case, fold: int, seed: int) -> Rule:
        budgeted = case.threshold[0] == "budget"
        key = (case.gate, json.dumps(case.settings), budgeted, fold, seed)
        if key not in self._rules:
            given = (self.evaluation.method.rule, restore(case.settings), self.timing(case.gate))
            shared = budgeted and case.shared  # one budget is for one kind of rest
            held = self._out_of_fold(case.held, fold, seed, shared) if case.held else ([], [])
            self._rules[key] = calibrate(*given, *held, budgeted=budgeted)
        return self._rules[key]

    def _out_of_fold(
        self, held: Scored, fold: int, seed: int, shared: bool
    ) -> tuple[list[Outputs], list[Labels]]:
        """The training runs of an outer fold, each part scored by a model that never saw it."""
        first = len(folds_of(INNER, self.folds[:fold], self.settings, trials_of(held.tag)))
        inner = folds_of(INNER, [self.folds[fold]], self.settings, trials_of(held.tag))
        scored = self.probabilities(held).folds[first : first + len(inner)]
        outputs = [run for by_seed in scored for run in by_seed[seed]]
        if shared and INNER in self._shared:
            outputs = _only(outputs, self._shared[INNER][first : first + len(inner)])
        return outputs, [run.labels for each in inner for run in each.test]


def _usable_in_all(paths: Sequence[str]) -> list[list[np.ndarray]]:
    """By fold and test run, the windows that no method blocks, with any seed."""
    methods = [read_probabilities(path).folds for path in paths]
    return [
        [
            np.all([outputs.usable for outputs in run], axis=0)
            for run in zip(*(runs for by_seed in fold for runs in by_seed.values()), strict=True)
        ]
        for fold in zip(*methods, strict=True)
    ]


def _only(outputs: Sequence[Outputs], folds: Sequence[Sequence[np.ndarray]]) -> list[Outputs]:
    usable = (run for fold in folds for run in fold)
    return [run.only(windows) for run, windows in zip(outputs, usable, strict=True)]


def _gate_quantile(outputs: Sequence[Outputs], share: float) -> float:
    joined = Outputs.joined(outputs)
    return float(np.quantile(joined.gate[joined.usable], share))


def evaluate(
    evaluation: Evaluation,
    subjects: list[tuple[str, SubjectFiles]],
    scores: str,
    probabilities: str = "",
) -> None:
    """If `probabilities` names a folder, they are kept there for the experiments, beside each
    trial and command."""
    rows: list[tuple[Any, ...]] = []
    listed: list[list[pd.DataFrame]] = []
    for name, files in subjects:
        subject = Subject(evaluation, name, files)
        rows += score_rows(subject)
        if probabilities:
            listed += _trials_and_commands(subject)
            for scored in evaluation.scorings:
                path, kept = stored_file(probabilities, name, scored), subject.probabilities(scored)
                write_probabilities(path, kept, {"step": kept.step})
    for name, frames in zip(("trials", "commands"), zip(*listed, strict=True), strict=False):
        text = pd.concat(frames).to_csv(index=False, float_format="%.7g", lineterminator="\n")
        write_text(f"{probabilities}/{name}.csv", text)
    write_csv(scores, COLUMNS, rows)


def score_rows(subject: Subject) -> Iterator[tuple[Any, ...]]:
    """A method without randomness is judged once, and its rows are repeated for each seed."""
    job, (runs, sessions) = subject.evaluation, true_runs(subject)
    for case in job.cases:
        for variant, chosen, about in _variants(subject, case, runs, sessions):
            judged = {seed: _judge(subject, case, seed, runs, chosen) for seed in subject.seeds}
            for seed in job.seeds:
                where = (job.dataset, job.scenario, subject.name, job.method.name, seed, variant)
                scores = judged[seed * job.method.seeded] | about
                yield from ((*where, *pair) for pair in scores.items())


def _variants(
    subject: Subject, case: Case, runs: Sequence[Run], sessions: Sequence[str]
) -> Iterator[tuple[str, Sequence[int], dict[str, float]]]:
    """Each has its name, the test runs that it covers, and its place in its experiment."""
    experiment, every = subject.evaluation.experiment, range(len(runs))
    if experiment == SESSIONS:
        for name in dict.fromkeys(run.session for run in runs):
            own = [place for place in every if runs[place].session == name]
            yield name, own, {"session_number": sessions.index(name) + 1}
    elif experiment != LEARNING_CURVE:
        yield case.variant, every, {}
    elif folds := folds_of(OUTER, subject.folds, subject.settings, trials_of(case.gate.tag)):
        trials = sum(len(run.labels.classes) for fold in folds for run in fold.train) / len(folds)
        yield case.variant, every, {"trials_per_class": trials / len(subject.signals.classes)}


def _judge(
    subject: Subject, case: Case, seed: int, runs: Sequence[Run], chosen: Sequence[int]
) -> dict[str, float]:
    job, (outputs, rules) = subject.evaluation, subject.runs(case, seed)
    in_full = not case.variant or job.experiment == LEARNING_CURVE
    scores = judge(
        job.method.rule,
        [outputs[place] for place in chosen],
        [rules[place] for place in chosen],
        [runs[place].labels for place in chosen],
        subject.timing(case.gate),
        case.settings["scoring.grace_s"],
        job.chance_shifts,
        subject.signals.classes if in_full else (),
    )
    if scores["blocked"] == 1 and len(chosen) == len(runs):
        who = f"{job.dataset}, subject {subject.name}"
        raise SwpcError(f"{who}: nothing to score: its test runs are all artifacts or lost")
    acc = scores.get("acc", np.nan)
    log.info("Subject %s, seed %d %s: ACC %.3f", subject.name, seed, case.variant, acc)
    return scores


def _trials_and_commands(subject: Subject) -> Iterator[list[pd.DataFrame]]:
    """For each seed."""
    job, (case,), runs = subject.evaluation, subject.evaluation.cases, true_runs(subject)[0]
    names, labels = [run.name for run in runs], [run.labels for run in runs]
    how = subject.timing(case.gate), case.settings["scoring.grace_s"], subject.signals.classes
    found = {}
    for seed in subject.seeds:
        outputs, rules = subject.runs(case, seed)
        found[seed] = outcomes_of(names, outputs, rules, labels, *how)
    for seed in job.seeds:
        values = (job.dataset, job.scenario, subject.name, job.method.name, seed)
        where = dict(zip(COLUMNS, values, strict=False))
        yield [f.assign(**where)[[*where, *f]] for f in found[seed * job.method.seeded][:2]]


def true_runs(subject: Subject) -> tuple[list[Run], list[str]]:
    """The test runs with their labels, and all the subject's sessions."""
    every = labelled_runs(read_json(subject.files.cues), subject.settings.rest)
    by_name = {run.name: run for run in every}
    runs = [by_name[run.name] for fold in subject.folds for run in fold.test]
    if not any(len(run.labels.classes) for run in runs):
        who = f"{subject.evaluation.dataset}, subject {subject.name}"
        raise SwpcError(f"{who}: the test runs hold no trial")
    return runs, list(dict.fromkeys(run.session for run in every))


def timeline(
    evaluation: Evaluation, subjects: list[tuple[str, SubjectFiles]], item: Item, outputs: list[str]
) -> None:
    from swpc_core.tables.timeline import plot_timeline, scored_timeline  # only this job draws

    subject, (case,) = Subject(evaluation, *subjects[0]), evaluation.cases
    how = subject.timing(case.gate), case.settings["scoring.grace_s"], subject.signals.classes
    runs = zip(true_runs(subject)[0], *subject.runs(case, subject.seeds[0]), strict=True)
    timelines = [
        scored_timeline(f"Run {run.name}", probabilities, rule, run.labels, *how)
        for run, probabilities, rule in runs
    ]
    plot_timeline(timelines, item.title, outputs)
