"""The manual's upgrade step, on a run that the first release finished."""

import tarfile

import pandas as pd
import yaml
from workflow_runs import ROOT, SCORES, Project


def test_the_networks_are_kept_and_give_their_old_scores(tmp_path):
    with tarfile.open(ROOT / "tests/frozen/format1/run.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    project = Project(tmp_path, yaml.safe_load((tmp_path / "config.yaml").read_text()))
    networks = {f: f.read_bytes() for f in tmp_path.rglob("*er.s*.safetensors")}
    names = {str(file.relative_to(tmp_path / "results")) for file in networks}
    before = pd.read_csv(tmp_path / SCORES)
    assert len(names) == 4
    assert names <= project.plan(SCORES)

    project.run("keep_networks", "--touch", "--cores", "1").ok()
    planned = project.plan(SCORES)
    assert not names & planned
    assert "work/demo/within/1/outer/1.0s/joint.swpc_plus.safetensors" in planned
    assert names <= project.plan(SCORES, training={"learning_rate": 0.02})

    project.run(SCORES, "--cores", "1", methods=["swpc"]).ok()
    assert networks == {file: file.read_bytes() for file in networks}
    both = before.merge(pd.read_csv(tmp_path / SCORES), on=["method", "metric"])
    assert len(both) == (before["method"] == "swpc").sum()
    assert (both["value_x"] - both["value_y"]).abs().max() < 1e-6
