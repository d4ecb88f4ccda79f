"""Importing, the public names, and the manual's examples."""

import importlib
import inspect
import json
import os
import re
import shutil

import pytest
from support import DATA, ROOT, output_of

MODULES = [
    "iga_wave",
    "iga_wave.adapters",
    "iga_wave.galerkin",
    "iga_wave.plots",
    "iga_wave.studies",
]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples_of(page):
    """The Python blocks of a page. One that imports nothing continues the block before it."""
    examples = []
    for code in re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.S):
        if re.search(r"^(import|from) ", code, re.M):
            examples.append("")
        examples[-1] += code
    return {f"{page.name}-{index}": code for index, code in enumerate(examples)}


EXAMPLES = {name: code for page in PAGES for name, code in examples_of(page).items()}


def test_the_wheel_lists_every_package():
    settings = (ROOT / "pyproject.toml").read_text("utf-8")
    listed = re.findall(r'"(.*?)"', re.search(r"^packages = \[(.*?)\]", settings, re.M | re.S)[1])
    folders = {path.parent.relative_to(ROOT) for path in (ROOT / "iga_wave").rglob("*.py")}
    adapters = {path.parent.relative_to(ROOT) for path in (ROOT / "adapters").rglob("*.py")}
    folders |= {"iga_wave" / folder for folder in adapters}
    assert set(listed) == {".".join(folder.parts) for folder in folders}


def test_importing_loads_no_toolkit_and_nothing_slow():
    script = "import sys, iga_wave, iga_wave.adapters; "
    script += "print({'nutils', 'igakit', 'matplotlib', 'scipy.special'} & set(sys.modules))"
    assert output_of(script) == "set()"


@pytest.mark.slow
def test_importing_changes_no_global_state():
    script = f"""
import logging, os, threading, warnings
import matplotlib, numba, numpy, nutils.mesh, scipy.integrate, scipy.sparse.linalg, threadpoolctl
def state():
    return (
        dict(os.environ), threading.active_count(),
        [p["num_threads"] for p in threadpoolctl.threadpool_info()],
        repr(dict.items(matplotlib.rcParams)),
        logging.root.level, logging.root.handlers[:], numpy.geterr(),
    )
before = state()
import {", ".join(MODULES)}
print(state() == before)
"""
    assert output_of(script) == "True"


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_process_can_solve():
    script = """
import os, iga_wave as iw
def energy():
    wave = iw.Wave(iw.DeRham(iw.box(1, 1), 3, 100), 1)
    return round(wave.solve(wave.initial_state(u1=2), 0.001, 0.001).energy[-1], 9)
energy()
if os.fork() == 0:
    print(energy(), flush=True)
    os._exit(0)
os.wait()
"""
    assert output_of(script) == "2.0"


@pytest.mark.parametrize("module", MODULES)
def test_public_names_are_documented(module):
    module, reference = (
        importlib.import_module(module),
        (ROOT / "docs" / "api.md").read_text("utf-8"),
    )
    for name in module.__all__:
        value = getattr(module, name)
        assert re.search(rf"`(\w+\.)?{name}\b", reference), f"{name} is missing from docs/api.md"
        assert inspect.getdoc(value), name
        for member, part in inspect.getmembers(value) if inspect.isclass(value) else ():
            if not member.startswith("_") and (
                inspect.isfunction(part) or isinstance(part, property)
            ):
                assert inspect.getdoc(part), f"{name}.{member}"


@pytest.mark.slow_but_one
@pytest.mark.parametrize("name", EXAMPLES)
def test_examples_run(name, request, tmp_path, monkeypatch, capsys):
    """An example's `print(...)  # text` must print that text."""
    code = EXAMPLES[name]
    if "from igakit" in code:
        request.getfixturevalue("cad")
    shutil.copy(DATA / "igakit" / "annulus.dat", tmp_path)
    shutil.copy(DATA / "bend.txt", tmp_path)
    monkeypatch.chdir(tmp_path)
    exec(compile(code, name, "exec"), {})
    printed = capsys.readouterr().out.splitlines()
    assert set(re.findall(r"^print\(.*\)  # (.*)$", code, re.M)) <= set(printed)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize(
    "path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.name
)
def test_notebooks_hold_small_outputs(path):
    outputs = [
        o for cell in json.loads(path.read_text("utf-8"))["cells"] for o in cell.get("outputs", [])
    ]
    assert outputs
    assert all(o["output_type"] != "error" and o.get("name") != "stderr" for o in outputs)
    assert path.stat().st_size < 600_000


@pytest.mark.slow
def test_the_benchmarks_find_what_they_import():
    script = f"import sys; sys.path.insert(0, {str(ROOT / 'benchmarks')!r}); import run; "
    assert output_of(script + "print('two_ranks' in run.CASES)") == "True"
