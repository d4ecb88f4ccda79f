"""Each way of installing, outside the checkout. Dependencies come from the running environment."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest
from support import ROOT

pytestmark = pytest.mark.slow


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    copy = tmp_path_factory.mktemp("source") / "iga-wave"
    shutil.copytree(
        ROOT,
        copy,
        ignore=shutil.ignore_patterns(".*", "build", "dist", "*.egg-info", "__pycache__"),
    )
    author = [
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.invalid",
        "-c",
        "commit.gpgsign=false",
    ]
    for command in (["init"], ["add", "."], [*author, "commit", "-m", "Snapshot"]):
        run("git", *command, cwd=copy)
    run(sys.executable, "-m", "build", cwd=copy)
    archives = {kind: next((copy / "dist").glob(f"*.{kind}")) for kind in ("whl", "tar.gz")}
    return archives | {"git": f"git+{copy.as_uri()}"}


@pytest.mark.parametrize("kind", ["whl", "tar.gz", "git"])
def test_install_and_solve(kind, sources, tmp_path):
    venv.create(tmp_path / "env", with_pip=True)
    scripts, packages = (
        tmp_path / "env" / "bin",
        next((tmp_path / "env").glob("lib/*/site-packages")),
    )
    run(scripts / "pip", "install", "--no-deps", sources[kind])
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    where = run(
        scripts / "python", "-c", "import iga_wave.adapters as a; print(a.__file__)", cwd=tmp_path
    )
    assert where.startswith(str(packages))
    assert (packages / "iga_wave" / "py.typed").exists()

    environment = dict(os.environ)
    if kind == "whl":  # read-only, for root too: files stand where the caches would go
        for cache in list(packages.glob("iga_wave/**/__pycache__")):
            shutil.rmtree(cache)
            cache.touch()
        (tmp_path / "home").touch()
        environment |= {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": str(tmp_path / "home")}
        environment.pop("NUMBA_CACHE_DIR", None)
    command = [scripts / "python", "-m", "iga_wave"] if kind == "git" else [scripts / "iga-wave"]
    assert "relative drift" in run(
        *command, "solve", "--elements", "16", cwd=tmp_path, env=environment
    )
    assert (tmp_path / "iga-wave-output" / "wave.png").exists()
