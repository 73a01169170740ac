import html
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest
from docutils.core import publish_parts
from report.made_up import HOSTILE, Run, numbered, timelines

from swpc_core.datasets.catalog import PAPER_SUBJECTS
from swpc_core.methods import METHODS
from swpc_core.settings.settings import EXPERIMENTS
from swpc_core.tables import markup
from swpc_core.tables.timeline import plot_timeline
from swpc_core.tables.write import write_document, write_figure, write_table

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
DOCUMENT = Path("results/tables/all.tex")


def compile_in(folder, document):
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", str(document)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    for complaint in ("Overfull", "Float too large", "multiply defined"):
        assert complaint not in done.stdout


def gather(run):
    document = run.contents.document()
    for item in document.parts:
        if item.folder == "tables":
            write_table(item, item.sources, [item.path("tex")])
        elif item.sources:
            write_figure(item, item.sources, [item.path("pdf")])
        else:
            plot_timeline(timelines(), item.title, [item.path("pdf")])
    write_document(document, document.sources, [DOCUMENT])


@needs_latex
def test_the_document_compiles_from_the_root_and_from_its_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    subjects = {HOSTILE: (HOSTILE, "[2]"), "MI1": PAPER_SUBJECTS["MI1"], "many": numbered(24)}
    config = {"methods": list(METHODS)[5:], "scenarios": ["within"], "experiments": EXPERIMENTS}
    gather(Run(tmp_path, subjects, config, simulated=(HOSTILE,)).invent())
    compile_in(tmp_path, DOCUMENT)
    compile_in(DOCUMENT.parent, DOCUMENT.name)
    assert "no evidence about real EEG" in DOCUMENT.read_text(encoding="utf-8")


@needs_latex
def test_any_character_can_be_typeset(tmp_path):
    characters = [chr(code) for code in (*range(0x500), *range(0x2000, 0x2070), 0x8111, 0x1F9E0)]
    document = Run(tmp_path, {"lab": ("1",)}).contents.document()
    document = replace(document, parts=(), options={"introduction": characters, "cautions": []})
    write_document(document, [], [tmp_path / "all.tex"])
    compile_in(tmp_path, "all.tex")


def test_latex_keeps_different_names_different():
    assert markup.latex("a--b_é") == r"a-{}-b\_é"
    assert markup.latex("ж") != markup.latex("щ")


@pytest.mark.parametrize("name", [HOSTILE, ".. include:: x", "a_ |b| [1]_ *c*", "1. x\n\n  y"])
def test_a_caption_in_the_browsable_report_stays_text(name):
    body = publish_parts(markup.rst(name), writer="html")["body"].strip()
    text = body.removeprefix("<p>").removesuffix("</p>")
    assert "<" not in text
    assert html.unescape(text) == " ".join(name.split())
