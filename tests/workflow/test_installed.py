"""`nlpricing reproduce`, installed into a new environment and run far from any checkout."""

import shutil
import sys
import tomllib

import pytest
from workflow.checkouts import ROOT, Checkout, batches, contents, run

pytestmark = pytest.mark.skipif(not shutil.which("uv"), reason="uv is not installed")


def install(requirement, folder):
    """Install the package with the pinned dependencies, and return its folder of programs."""
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())
    (pins := folder / "pins.txt").write_text(
        "\n".join(settings["tool"]["uv"]["constraint-dependencies"])
    )
    run(["uv", "venv", "--python", sys.executable, "env"], cwd=folder)
    run(["uv", "pip", "install", "--python", "env", "-c", pins, requirement], cwd=folder)
    return folder / "env" / ("Scripts" if sys.platform == "win32" else "bin")


def test_a_wheel_reproduces_the_checkouts_tables(quick, tmp_path):
    source = Checkout.copied_to(tmp_path / "source", quick.code).code
    run(["uv", "build", "--out-dir", tmp_path], cwd=source)  # By way of the source distribution.
    shutil.rmtree(source)
    programs = install(next(tmp_path.glob("*.whl")), tmp_path)
    run([programs / "nlpricing", "reproduce", "--out", "my results", "--quick"], cwd=tmp_path)

    results = tmp_path / "my results/results"
    for folder in ("tables", "extensions/tables", "figure_data"):
        assert contents(results / folder) == contents(quick.results / folder)
    assert contents(results / "figures").keys() == contents(quick.results / "figures").keys()


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_a_git_url_installs_the_same_workflow(quick, tmp_path):
    source = Checkout.copied_to(tmp_path / "source", quick.code).code
    author = ["-c", "user.name=Test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init"], ["add", "."], [*author, "commit", "--message", "Test"]):
        run(["git", *arguments], cwd=source)
    programs = install(f"git+{source.as_uri()}", tmp_path)
    shutil.rmtree(source)

    # Batches are named by a hash of the code, so the checkout's are used only if it is the same.
    out = quick.fork(tmp_path / "out", "results/batches").work
    for batch in out.rglob("*.parquet"):
        batch.touch()  # Snakemake redoes an output that is older than its script.
    output = run([programs / "nlpricing", "reproduce", "--out", out, "--quick"], cwd=tmp_path)
    assert not batches(output)
    assert contents(out / "results/tables") == contents(quick.results / "tables")
