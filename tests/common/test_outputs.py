import io
import os
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest
from matplotlib.figure import Figure

from nlpricing.common.atomic import whole_directory, whole_file
from nlpricing.common.errors import SettingsError
from nlpricing.common.text import csv_text, latex_text, plot_text, terminal_text

LABELS = ["R&D_50%", "$5 plan$", "<b>", "=SUM(A1)", "../x", "_a", r"\$x^{$", "[a]", "Łódź"]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles(tmp_path):
    labels = [*LABELS, "北京", *map(chr, range(0x250)), "€–—“”"]
    rows = "".join(f"{latex_text(label)} & 1 \\\\\n" for label in labels)
    table = rf"\begin{{tabular}}{{ll}}{rows}\end{{tabular}}"
    source = rf"\documentclass{{article}}\begin{{document}}{table}\end{{document}}"
    (tmp_path / "labels.tex").write_text(source, encoding="utf-8")
    command = ["pdflatex", "-draftmode", "-halt-on-error", "-interaction=nonstopmode", "labels"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert run.returncode == 0, run.stdout[-500:]


def test_plots_show_every_label():
    axes = Figure().subplots()
    for label in LABELS:
        axes.plot([0], label=plot_text(label))
    axes.legend()
    svg = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        axes.figure.savefig(svg, format="svg")
    for label in ("$5 plan$", "_a", r"\$x^{$"):
        assert f"{label}</text>" in svg.getvalue()


def test_escapes():
    assert latex_text("R&D_50%") == r"R\&D\_50\%"
    for formula in ("=SUM(A1)", "+x", "-x", "@x", " =1", "-1+2"):
        assert csv_text(formula) == "'" + formula
    for plain in ("-1.5", "+2e-3", "a=b", ""):
        assert csv_text(plain) == plain
    assert terminal_text("é\x1b[2J\n") == r"é\x1b[2J\n"


def contents(folder):
    files = (file for file in folder.rglob("*") if file.is_file())
    return {file.relative_to(folder).as_posix(): file.read_text() for file in files}


def write(folder, files, fail=False):
    with whole_directory(folder, ours=lambda path: path.suffix == ".out") as staging:
        for name, text in files.items():
            (staging / name).parent.mkdir(exist_ok=True)
            (staging / name).write_text(text)
        if fail:
            raise KeyboardInterrupt


def test_whole_file(tmp_path):
    path = tmp_path / "new" / "a.csv"
    with whole_file(path) as partial:
        assert partial.suffix == ".csv"
        partial.write_text("old")
    with pytest.raises(KeyboardInterrupt), whole_file(path) as partial:
        partial.write_text("half")
        raise KeyboardInterrupt
    assert contents(tmp_path) == {"new/a.csv": "old"}


def test_outputs_are_replaced_as_a_set_and_other_files_stay(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mine = {"bills.csv": "mine", "figures/notes.txt": "mine"}
    write(".", {"a.out": "old", "stale.out": "old", "figures/stale.out": "old", **mine})
    new = {"a.out": "new", "figures/b.out": "new"}
    write(".", new)
    assert contents(tmp_path) == new | mine
    with pytest.raises(SettingsError, match="not an earlier output"):
        write(".", {"a.out": "newer", "bills.csv": "overwritten"})
    with pytest.raises(KeyboardInterrupt):
        write(".", {"a.out": "newer"}, fail=True)
    assert contents(tmp_path) == new | mine


def test_a_failed_first_run_leaves_no_folder(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path / "new" / "out", {"a.out": "half"}, fail=True)
    assert not list(tmp_path.iterdir())


def test_a_locked_output_rolls_the_swap_back(tmp_path, monkeypatch):
    old = {"a.out": "old", "b.out": "old"}
    write(tmp_path, old)
    replace = Path.replace

    def locked(source, destination):
        if destination.name == "c.out":
            raise PermissionError("open in Excel")
        return replace(source, destination)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(SettingsError, match="Close any"):
        write(tmp_path, {"a.out": "new", "c.out": "new"})
    assert contents(tmp_path) == old


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot sync a folder")
@pytest.mark.parametrize("in_a_folder", [False, True])
def test_data_reach_the_disk_before_their_name(tmp_path, monkeypatch, in_a_folder):
    target, synced = tmp_path / "a.out", []
    monkeypatch.setattr(os, "fsync", lambda f: synced.append((os.fstat(f).st_ino, target.exists())))
    if in_a_folder:
        write(tmp_path, {target.name: "new"})
    else:
        with whole_file(target) as temporary:
            temporary.write_text("new")
    assert synced == [(target.stat().st_ino, False), (tmp_path.stat().st_ino, True)]
