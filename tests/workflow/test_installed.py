"""`nlpricing reproduce`, installed into a new environment and run far from any checkout."""

import os
import shutil
import sys
import tomllib
import zipfile

import pytest
from workflow.checkouts import AWKWARD, ROOT, Checkout, contents, jobs, run

pytestmark = pytest.mark.skipif(not shutil.which("uv"), reason="uv is not installed")


@pytest.fixture(scope="session")
def wheel(checkout, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    source = Checkout.copied_to(folder / "source", checkout.code).code
    run(["uv", "build", "--out-dir", folder], cwd=source)  # By way of the source distribution.
    shutil.rmtree(source)
    return next(folder.glob("*.whl"))


def sources(folder):
    return {name: text for name, text in contents(folder).items() if "__pycache__" not in name}


def packaged(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = [name for name in archive.namelist() if name.startswith("nlpricing/")]
        return {name.removeprefix("nlpricing/"): archive.read(name) for name in names}


def test_a_wheel_holds_every_file_of_the_package_and_the_workflow(wheel, checkout):
    expected = sources(checkout.code / "src/nlpricing")
    for folder in ("workflow", "profiles"):
        files = sources(checkout.code / folder)
        expected |= {f"_workflow/{folder}/{name}": text for name, text in files.items()}
    assert expected.items() <= packaged(wheel).items()


def test_a_wheel_reproduces_the_checkouts_tables(wheel, quick, tmp_path):
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())
    (tmp_path / "pins.txt").write_text("\n".join(settings["tool"]["uv"]["constraint-dependencies"]))
    environment = tmp_path / AWKWARD
    run(["uv", "venv", "--python", sys.executable, environment], cwd=tmp_path)
    run(["uv", "pip", "install", "--python", environment, "-c", "pins.txt", wheel], cwd=tmp_path)
    (workflow,) = environment.rglob("nlpricing/_workflow")
    for path in workflow.rglob("*"):
        os.utime(path, (1e9, 1e9))  # Snakemake redoes an output that is older than its script.

    # Results are known by a hash of the code, so the checkout's are kept only if it is the same.
    out = quick.fork(tmp_path / "my results", "results", ".snakemake")
    for name in ("tables/accuracy.csv", "replications/rates.parquet"):
        (out.results / name).unlink()
    shutil.rmtree(out.results / "extensions/tables")
    program = environment / ("Scripts" if sys.platform == "win32" else "bin") / "nlpricing"
    output = run([program, "reproduce", "--out", out.work, "--quick"], cwd=tmp_path)
    assert "collect" in jobs(output) and "application_figure_data" not in jobs(output)
    for folder in ("tables", "extensions/tables", "figure_data"):
        assert contents(out.results / folder) == contents(quick.results / folder)


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_a_git_url_installs_the_wheels_files(wheel, checkout, tmp_path):
    source = Checkout.copied_to(tmp_path / "source", checkout.code).code
    author = ["-c", "user.name=Test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init"], ["add", "."], [*author, "commit", "--message", "Test"]):
        run(["git", *arguments], cwd=source)
    options = ["--python", sys.executable, "--no-deps", "--target", "site"]
    run(["uv", "pip", "install", *options, f"git+{source.as_uri()}"], cwd=tmp_path)
    assert sources(tmp_path / "site/nlpricing") == packaged(wheel)
