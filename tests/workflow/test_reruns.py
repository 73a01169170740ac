"""After a finished run, a change reruns what it affects and nothing else.

Each test names all the jobs that a dry run must plan, so a stale result and a needless job both
fail it.
"""

import ast
import os
import re
import shutil
import time
from fnmatch import fnmatchcase
from pathlib import Path

import pytest
import yaml
from workflow_runs import DOCUMENT, ROOT, SCORES, TINY, Project, copy_checkout

from swpc_core.methods import METHODS, MONITOR
from swpc_lab.datasets.own import SETTLED_S

CONFIG = {
    "datasets": ["MI1", "MI4"],
    "subjects": {"MI1": [1, 2], "MI4": [1, 4]},
    "methods": ["cec", "byol", "swpc"],
    "seeds": [0, 1],
    "sweep": {"window_s": [0.5, 1.0]},
}
"""Over the paper's config: both scenarios and all its experiments."""

TABLES = "scores.csv trials.csv commands.csv experiments/* figures/* tables/* !tables/datasets.tex"
DECISIONS = "work/*.csv"
NETWORKS_ONWARD = f"work/*.?s/* {DECISIONS} {TABLES} !*cec.*"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("finished"), CONFIG)
    project.everything = project.pretend()
    return project


def matching(jobs, patterns):
    """The jobs that the patterns add in turn, or take away if they start with `!`."""
    chosen = set()
    for pattern in patterns.split():
        found = {job for job in jobs if fnmatchcase(job, pattern.lstrip("!"))}
        assert found, f"no job is named {pattern}"
        chosen = chosen - found if pattern.startswith("!") else chosen | found
    return chosen


def work(jobs):
    return {job for job in jobs if job.startswith("work/")}


def test_nothing_changed(finished):
    assert len(finished.everything) > 200
    assert finished.plan() == set()


def test_comments_order_and_spelling_in_the_config(finished, tmp_path):
    config = tmp_path / "config.yaml"
    config.write_text(
        "# A comment\n"
        "sweep: {window_s: [1, 0.5]}\n"
        "seeds: [1, 0]\n"
        "methods: [swpc, byol, cec]  # another\n"
        "subjects: {MI4: ['4', '1'], MI1: [2, 1]}\n"
        "datasets: [MI1, MI4]\n"
        "training: {learning_rate: 5e-4}\n"
    )
    assert finished.plan(DOCUMENT, "--configfile", str(config), "--config", "window_s=1") == set()


def test_another_mirror(finished):
    assert finished.plan(download={"mirror": "http://127.0.0.1:9", "attempts": 5}) == set()


def test_averaging(finished):
    """CEC doesn't average."""
    expected = f"{DECISIONS} {TABLES} !*/cec.csv"
    assert finished.plan(averaging=False) == matching(finished.everything, expected)


@pytest.mark.parametrize("change", [{"dwell_s": 0.5}, {"refractory_s": 1}], ids=str)
def test_dwell_and_refractory_time(finished, change):
    assert finished.plan(**change) == matching(finished.everything, f"{DECISIONS} {TABLES}")


def test_threshold(finished):
    """The gate picks the offline classifier's data. CEC sets its own threshold."""
    offline = "*/classifier.*.offline.safetensors"
    expected = f"{offline} {DECISIONS} {TABLES} !*/cec.csv"
    assert finished.plan(threshold=0.3) == matching(finished.everything, expected)


SWPC_ONWARD = f"*/swpc.csv {TABLES}"


def test_an_ssl_setting_of_the_classifier(finished):
    expected = matching(finished.everything, f"*/classifier.swpc.* {SWPC_ONWARD}")
    assert finished.plan(classifier_ssl={"sigma": 1}) == expected


def test_an_ssl_setting_of_the_prescreener(finished):
    """The offline classifier trains on what the offline prescreener passes."""
    models = "*/prescreener.swpc.* */classifier.swpc.offline.*"
    expected = matching(finished.everything, f"{models} {SWPC_ONWARD}")
    assert finished.plan(prescreener_ssl={"delta": 0.5}) == expected


def test_the_supervised_learning_rate(finished):
    expected = matching(finished.everything, NETWORKS_ONWARD)
    assert finished.plan(training={"learning_rate": 0.001}) == expected


def test_one_more_seed(finished):
    """CEC has no randomness: its scores are only repeated for the new seed."""
    expected = matching(finished.everything, f"{NETWORKS_ONWARD} */cec.csv")
    assert finished.plan(seeds=[0, 1, 2]) == expected


def test_a_window_that_the_sweep_has_trained(finished):
    """Everything at 1 s is needed at 0.5 s, where SWPC's own models are already there."""
    at_one_second = matching(finished.everything, "*/1.0s/*")
    new = {job.replace("/1.0s/", "/0.5s/") for job in at_one_second} - finished.everything
    assert not any(re.search(r"\.(supervised|swpc)\.safetensors", job) for job in new)
    later = matching(finished.everything, f"{DECISIONS} {TABLES}")
    assert finished.plan(window_s=0.5) == new | later


def test_the_filter_band(finished):
    expected = matching(finished.everything, "* !*/receipt.json")
    assert finished.plan(filter={"band_hz": [8, 26]}) == expected


def test_one_more_method(finished):
    own = {job.replace("byol", "simclr") for job in matching(finished.everything, "*byol*")}
    tables = matching(
        finished.everything,
        "scores.csv experiments/offline.csv experiments/threshold.csv figures/hit_rate_* "
        "figures/threshold.pdf tables/acc_* tables/self_paced_* tables/ttest_* tables/modules.tex "
        "tables/by_* figures/paired_* trials.csv commands.csv "
        "tables/offline_* tables/all.tex",
    )
    assert finished.plan(methods=["cec", "byol", "simclr", "swpc"]) == own | tables


def test_one_more_subject(finished):
    own = {
        re.sub(r"(?<=/)2(?=[/.])", "3", job)
        for job in matching(finished.everything, "*/MI1/*/2/* */MI1/*/2.pdf")
    }
    others = matching(
        finished.everything,
        f"{TABLES} *datasets.* !figures/timelines/* */MI1/cross/* work/MI1/*.csv */MI1/distinct*",
    )
    assert finished.plan(subjects={"MI1": [1, 2, 3]}) == own | others


def test_two_settings_swap_values(finished):
    """Snakemake by itself compares params as a set, without their names."""
    expected = matching(finished.everything, NETWORKS_ONWARD)
    assert finished.plan(network={"temporal_filters": 2, "depth": 8}) == expected


@pytest.fixture
def checkout(tmp_path):
    return copy_checkout(tmp_path / "checkout")


def plan_from(checkout, project):
    return project.run_afresh(DOCUMENT, "--dry-run", root=checkout).ok().jobs


def source(checkout, module):
    return checkout.joinpath("src", *module.split(".")).with_suffix(".py")


def redefine(checkout, name):
    """Change the code of `module:name`."""
    module, name = name.split(":")
    file = source(checkout, module)
    assert re.search(rf"^(def |class )?{name}\b", file.read_text(), re.M)
    file.write_text(f"{file.read_text()}\n{name} = [{name}][0]\n")


class Reworded(ast.NodeTransformer):
    def visit_Raise(self, node):
        if isinstance(node.exc, ast.Call):
            node.exc.args = [ast.Constant("Reworded.")]
        return node


def test_a_new_checkout_with_other_comments_layout_and_messages(finished, checkout):
    for file in checkout.glob("src/swpc_core/[pst]*/*.py"):
        if file.parent.name != "settings" and file.stem not in ("code", "running"):
            code = ast.unparse(Reworded().visit(ast.parse(file.read_text())))
            file.write_text(f"# A comment\n{code}\n")
    labels = source(checkout, "swpc_core.signals.labels")
    labels.write_text(f"{labels.read_text()}UNUSED = 1\n")
    assert plan_from(checkout, finished) == set()


def test_the_code_of_a_loss(finished, checkout):
    redefine(checkout, METHODS["swpc"].recipes["classifier"].code)
    expected = matching(finished.everything, f"*/classifier.swpc.* {SWPC_ONWARD}")
    assert plan_from(checkout, finished) == expected


def test_the_code_of_a_plot(finished, checkout):
    redefine(checkout, "swpc_core.tables.timeline:plot_timeline")
    expected = matching(finished.everything, "figures/timelines/* tables/all.tex")
    assert plan_from(checkout, finished) == expected


def test_an_edit_of_the_lab_reruns_none_of_the_papers_methods(finished, checkout):
    for file in checkout.glob("src/swpc_lab/**/*.py"):
        file.write_text(f"{file.read_text()}\nchanged()\n")
    assert plan_from(checkout, finished) == set()


def test_the_decision_rule_trains_nothing_and_the_monitor_only_its_methods(checkout, tmp_path):
    project = Project(tmp_path / "run", TINY | {"methods": ["swpc", "swpc_plus"]})
    everything = project.pretend()
    redefine(checkout, MONITOR)
    assert work(plan_from(checkout, project)) == matching(
        everything, "work/*swpc_plus* work/*.shared/*"
    )
    shutil.copy(source(ROOT, MONITOR.split(":")[0]), source(checkout, MONITOR.split(":")[0]))
    redefine(checkout, "swpc_core.swpc.rule:Decider")
    assert work(plan_from(checkout, project)) == matching(everything, "work/*.csv")


def test_constants_and_data_files_rerun_what_reads_them(checkout, tmp_path):
    config = {"datasets": ["MI4"], "scenarios": ["within"], "methods": ["cec", "swpc_plus"]}
    project = Project(tmp_path / "run", config | {"experiments": []})
    everything = project.pretend()

    def lengthen(pattern):
        (file,) = checkout.glob(f"src/**/{pattern}")
        file.write_text(file.read_text() + "\n")

    lengthen("published_acc.csv")
    planned = plan_from(checkout, project)
    assert matching(everything, "tables/published*") <= planned <= matching(everything, "tables/*")
    redefine(checkout, "swpc_core.settings.swpc_plus:LOWEST_HZ")
    assert work(plan_from(checkout, project)) == matching(
        everything, "work/*swpc_plus* work/*.shared/*"
    )
    lengthen("bnci_sha256.tsv")
    assert plan_from(checkout, project) == everything


def test_switching_between_the_shipped_configs_keeps_the_models(tmp_path):
    """Each has its subjects and experiments cut down, which bears on nothing that is tested."""
    subjects = {"demo": [1], "physionet": [1], "MI1": [1], "MI2": [1], "MI3": [1], "MI4": [1]}
    few = {"subjects": subjects, "scenarios": ["within"], "experiments": ["threshold"]}
    projects = [
        Project(tmp_path, yaml.safe_load((ROOT / f"config/{name}.yaml").read_text()) | few)
        for name in ("demo", "physionet", "config")
    ]
    first = [project.pretend() for project in projects]
    for project, everything in zip(projects[:2], first, strict=False):
        assert work(everything)
        shown = everything - work(everything)  # the last config leaves the shared scores alone
        assert matching(shown, "scores.csv tables/all.tex") <= project.plan() <= shown


def test_the_config_that_goes_beyond_the_paper_trains_only_its_own_models(tmp_path):
    few = {"datasets": ["MI4"], "subjects": {"MI4": [1, 4]}, "experiments": ["offline"]}
    paper, beyond = (
        Project(tmp_path, yaml.safe_load((ROOT / f"config/{name}.yaml").read_text()) | few)
        for name in ("config", "beyond")
    )
    paper.pretend()
    models = {Path(job).stem for job in beyond.plan() if job.endswith(".safetensors")}
    recipes = ("supervised+aligned", "swpc_aligned", "swpc_aligned.offline")
    networks = {f"{module}.{name}" for module in ("prescreener", "classifier") for name in recipes}
    assert models == {"joint.swpc_plus", *networks}


RECORDING, TABLE = "day {1}.edf", "day {1}_events.csv"


@pytest.fixture
def lab(tmp_path):
    """A finished run on a recording that is too large for Snakemake to keep its checksum."""
    (tmp_path / RECORDING).write_bytes(bytes(2_000_000))
    (tmp_path / TABLE).write_text("onset,trial_type\n5,1\n")
    (tmp_path / "sheet.csv").write_text(f"subject,file\nNA,{RECORDING}\n")
    declared = {"sheet": "sheet.csv", "classes": {"left": 1, "right": 2}, "imagery_s": [0, 4]}
    config = {"datasets": ["lab"], "custom_datasets": {"lab": declared}}
    project = Project(tmp_path, config | {"scenarios": ["within"], "methods": ["swpc"]})
    project.everything = project.pretend(SCORES)
    return project


@pytest.mark.parametrize("name", [RECORDING, TABLE])
def test_a_file_replaced_by_another_of_the_same_size_and_time(lab, name):
    file, state = lab.folder / name, (lab.folder / name).stat()
    time.sleep(max(state.st_ctime + SETTLED_S - time.time(), 0))
    assert lab.plan(SCORES) == set()
    assert list((lab.folder / ".snakemake/swpc").iterdir())
    file.write_bytes(file.read_bytes()[:-2] + b"2\n")
    os.utime(file, ns=(state.st_atime_ns, state.st_mtime_ns))
    assert lab.plan(SCORES) == lab.everything


def test_a_recording_that_was_only_copied(lab):
    (lab.folder / RECORDING).write_bytes((lab.folder / RECORDING).read_bytes())
    assert lab.plan(SCORES) == set()


def test_a_new_marker_table(lab):
    (lab.folder / TABLE).unlink()
    assert lab.plan(SCORES) == lab.everything


def test_touch_accepts_the_results_as_they_are(lab):
    assert lab.plan(SCORES, step=5)
    lab.run(SCORES, "--touch", "--cores", "1", step=5).ok()
    assert lab.plan(SCORES, step=5) == set()
