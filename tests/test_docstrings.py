"""Every public name explains its parameters, and has an example that runs."""

import doctest
import importlib
import inspect
import re

import numpy as np
import pytest
from matplotlib import pyplot
from support import ROOT

import iga_wave as iw

MODULES = ["", ".adapters", ".galerkin", ".plots", ".studies"]
PUBLIC = {
    name: getattr(module, name)
    for module in (importlib.import_module(f"iga_wave{suffix}") for suffix in MODULES)
    for name in module.__all__
    if hasattr(getattr(module, name), "__qualname__")
}
MADE_BY_THE_PACKAGE = {"Field", "Geometry", "Modes", "ProjectorFamily", "Response", "Run"}
MADE_BY_THE_PACKAGE |= {"StandingWave", "State", "Table", "Traces"}
INTERNAL_MEMBERS = re.search(
    r'INTERNAL_MEMBERS = """(.*?)"""', (ROOT / "docs" / "conf.py").read_text("utf-8"), re.S
)[1].split()
TOOLKITS = "geomdl", "igakit", "splipy"


def documented():
    """The public functions and classes, and their methods that the reference shows."""
    found = dict(PUBLIC)
    for value in filter(inspect.isclass, PUBLIC.values()):
        for name, member in inspect.getmembers(value, inspect.isroutine):
            is_ours = (getattr(member, "__module__", None) or "").startswith("iga_wave")
            is_shown = not name.startswith("_") and name not in INTERNAL_MEMBERS
            if is_ours and is_shown:
                found[member.__qualname__] = member
    return found


DOCUMENTED = documented()


def test_every_parameter_is_explained():
    missing = []
    for name, value in DOCUMENTED.items():
        if name in MADE_BY_THE_PACKAGE or name.endswith(("Error", "Warning")):
            continue
        heads = re.findall(r"^    ([\w, *]+):", inspect.getdoc(value).partition("Args:")[2], re.M)
        listed = {"self", *re.findall(r"\w+", " ".join(heads))}
        parameters = inspect.signature(value.__init__ if inspect.isclass(value) else value)
        missing += [f"{name}({own})" for own in parameters.parameters if own not in listed]
    assert missing == []


def test_every_public_name_has_an_example():
    assert [name for name, value in DOCUMENTED.items() if ">>>" not in inspect.getdoc(value)] == []


@pytest.mark.slow_but_one
@pytest.mark.parametrize("name", DOCUMENTED)
def test_the_example_prints_what_it_says(name, request, tmp_path, monkeypatch):
    text = inspect.getdoc(DOCUMENTED[name])
    for toolkit in TOOLKITS:
        if re.search(rf">>> (from|import) {toolkit}", text):
            request.getfixturevalue("cad") if toolkit == "igakit" else pytest.importorskip(toolkit)
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(text, {"iw": iw, "np": np}, name, None, None)
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    pyplot.close("all")
    assert result.attempted > 0
    assert result.failed == 0
