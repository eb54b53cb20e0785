"""What `cargo install --git` gives, in an empty folder."""

import os
import shutil
import subprocess
from pathlib import Path

PROJECT = Path(__file__).parents[2]


def test_an_installed_binary_needs_no_other_file(tmp_path):
    def run(*command, cwd=tmp_path):
        ran = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
        assert ran.returncode == 0, ran.stdout + ran.stderr

    source, empty = tmp_path / "source", tmp_path / "empty"
    shutil.copytree(PROJECT, source, ignore=shutil.ignore_patterns("target", ".git"))
    run("git", "init", "--quiet", cwd=source)
    run("git", "add", ".", cwd=source)
    author = ["-c", "user.name=test", "-c", "user.email=test@localhost"]
    run("git", *author, "commit", "--quiet", "--message=all", cwd=source)
    # The dependencies are built already, in this profile and this folder.
    target = Path(os.environ["FAULTRIG"]).parents[1]
    built = Path(os.environ["FAULTRIG"]).rename(target / "faultrig-under-test")
    try:
        options = ["--locked", "--debug", "--root", tmp_path, "--target-dir", target]
        run("cargo", "install", "--git", source.as_uri(), *options, "faultrig")
    finally:
        built.replace(os.environ["FAULTRIG"])
    shutil.rmtree(source)

    empty.mkdir()
    binary = tmp_path / "bin/faultrig"
    run(binary, "new", cwd=empty)
    for command in ["run", "campaign", "verify"]:
        run(binary, command, "scenario.toml", "--out", command, cwd=empty)
        assert "class Timeline" in (empty / command / "scenario.report.html").read_text()
    run(binary, "run", "builtin:festo-enas", cwd=empty)
