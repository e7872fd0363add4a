"""Every example in the README, the docs and the docstrings runs, and prints what it shows."""

import doctest
import inspect
import os
import re
import subprocess
import sys
import typing
from pathlib import Path

import matplotlib
import pytest
import scipy.sparse
import sinter
import stim

import nbising

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run_page(page):
    """Runs a page's blocks in one namespace, in the current folder."""
    matplotlib.use("agg")
    names = {"__name__": "example"}
    for kind, block in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL):
        if kind == "python":
            exec(compile(block, page.name, "exec"), names)
        elif kind == "pycon":
            session = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
            assert not doctest.DocTestRunner(optionflags=FLAGS).run(session, clear_globs=False).failed
            names |= session.globs
        elif kind == "console":
            path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
            for command, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", block, re.MULTILINE):
                printed = subprocess.check_output(command, shell=True, text=True, env=os.environ | {"PATH": path})
                assert doctest.OutputChecker().check_output(shown, printed, FLAGS), printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_page(page)
    for target in re.findall(r'(?:\]\(|src=")([^)"#]+)', page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


def public_names():
    """Each public function and class, and each public method and property that a class defines."""
    found = {name: getattr(nbising, name) for name in (*nbising.__all__, "Sampler")}
    for name, value in list(found.items()):
        if isinstance(value, type) and not issubclass(value, tuple):
            found |= {f"{name}.{key}": member for key, member in vars(value).items() if not key.startswith("_")}
    return found


PUBLIC = public_names()
LATE_NAMES = {"sinter": sinter, "stim": stim} | vars(scipy.sparse)  # the package imports these only on first use
CALLABLES = {name: value for name, value in PUBLIC.items() if callable(value) or isinstance(value, classmethod)}


@pytest.mark.parametrize("name", ["nbising", *CALLABLES])
def test_docstring_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    session = doctest.DocTestParser().get_doctest(
        CALLABLES.get(name, nbising).__doc__, {"nbising": nbising}, name, None, 0
    )
    assert session.examples and not doctest.DocTestRunner(optionflags=FLAGS).run(session).failed


@pytest.mark.parametrize("name", PUBLIC)
def test_help_is_a_manual(name):
    value = getattr(PUBLIC[name], "__func__", PUBLIC[name])
    text = inspect.getdoc(value)
    assert text
    if not callable(value):
        return
    assert inspect.getsource(value).strip()
    function = value.__init__ if isinstance(value, type) and not issubclass(value, tuple) else value
    if not inspect.isfunction(function) and not issubclass(value, tuple):
        return
    hints = typing.get_type_hints(function, localns=LATE_NAMES)  # raises if it names a type that does not exist
    for parameter in inspect.signature(function).parameters.keys() - {"self", "cls"}:
        assert re.search(rf"^[\w, *]*\b{parameter}\b[\w, ]*( :.*)?$", text, re.MULTILINE), parameter
    if inspect.isfunction(value):
        assert "Returns\n---" in text or hints["return"] is type(None)


def test_reference_has_every_signature():
    reference = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    methods = {name: value for name, value in vars(nbising.Model).items() if callable(value) and name[0] != "_"}
    for name, value in ({name: getattr(nbising, name) for name in nbising.__all__} | methods).items():
        if isinstance(value, type) and issubclass(value, tuple | Exception):
            assert f"`{name}`" in reference
        else:
            parameters = [p.replace(annotation=p.empty) for p in inspect.signature(value).parameters.values()]
            assert f"`{name}{inspect.Signature(parameters[name in methods :])}`" in reference.replace('"', "'")


def test_ci_runs_the_readme_s_test_command():
    assert (ROOT / ".ci" / "run").read_text().splitlines()[-1] in (ROOT / "README.md").read_text(encoding="utf-8")
