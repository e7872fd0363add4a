"""The kernel cache, tried on a few short kernels in a copy of the package's compiler."""

import ast
import compileall
import importlib
import importlib.util
import json
import shutil
import textwrap
from pathlib import Path

import pytest
from processes import output, start

import nbising
from nbising._jit import names

PACKAGE = Path(nbising.__file__).parent
MODULES = {
    "__init__.py": '__version__ = "1"',
    "_trial/__init__.py": "",
    "_trial/deep/__init__.py": "",
    "_trial/deep/constant.py": "FACTOR = 2",
    "_trial/callee.py": """
        from .._jit import step
        from .deep import (
            constant,
        )

        @step
        def scale(x):
            return constant.FACTOR * x
    """,
    "_trial/caller.py": """
        from .._jit import kernel
        from .callee import scale

        @kernel
        def scale_and_add_one(x):
            return scale(x) + 1
    """,
    "_trial/bystander.py": """
        from .._jit import kernel, step

        @kernel
        def first_of(pair):
            return pair.first

        def make_adder(amount):
            @step
            def add(x):
                return x + amount

            @kernel
            def add_twice(x):
                return add(add(x))

            return add_twice
    """,
    "_trial/pair.py": """
        import collections
        Pair = collections.namedtuple("Pair", "first second")
    """,
}
SCRIPT = """
import json, logging, pathlib
from nbising._trial.bystander import first_of, make_adder
from nbising._trial.caller import scale_and_add_one
from nbising._trial.pair import Pair

compiled = []
logger = logging.getLogger("nbising.compile")
logger.setLevel("DEBUG")
logger.addFilter(lambda record: compiled.append(record.getMessage().split(".")[2]))
print(json.dumps([{expression}, sorted(compiled)]))
"""
BOTH = ["callee", "caller"]


class Install:
    """A package with the real `_jit` and the kernels above."""

    def __init__(self, folder):
        self.folder = folder
        self.package = folder / "site" / "nbising"
        self.kernels = self.package / "__pycache__" / "kernels"
        self.variables = {
            "PYTHONPATH": str(self.package.parent),
            "XDG_CACHE_HOME": str(folder / "home"),
            "NUMBA_CACHE_DIR": None,
            "NBISING_PLAIN_JIT": None,
            "PYTHONDONTWRITEBYTECODE": "1",  # Python would miss an edit that keeps a file's size and second
        }
        shutil.copytree(PACKAGE / "_jit", self.package / "_jit", ignore=shutil.ignore_patterns("__pycache__"))
        for name, text in MODULES.items():
            (self.package / name).parent.mkdir(exist_ok=True)
            (self.package / name).write_text(textwrap.dedent(text))

    def edit(self, name, old, new):
        path = self.package / name
        path.write_text(path.read_text().replace(old, new))

    def start(self, expression="scale_and_add_one(10)", **variables):
        return start(SCRIPT.format(expression=expression), self.folder, **self.variables | variables)

    def run(self, *expression, **variables):
        """The expression's value in a fresh process, and the module of each function that it compiled."""
        return tuple(json.loads(output(self.start(*expression, **variables))))

    def zip(self, with_sources):
        """The path of a zip file that holds the package, either as text or as byte code alone."""
        copy = self.folder / "copy"
        shutil.copytree(self.package, copy / "nbising")
        if not with_sources:
            compileall.compile_dir(copy, quiet=True, legacy=True)
            for path in copy.rglob("*.py"):
                path.unlink()
        archive = shutil.make_archive(self.folder / "archive", "zip", copy)
        shutil.rmtree(copy)
        return archive


@pytest.fixture
def install(tmp_path):
    return Install(tmp_path)


def test_no_writable_folder_and_no_home(install):
    (install.package / "__pycache__").write_text("a file in the way, which stops even root")
    assert install.run(HOME="/dev/null", XDG_CACHE_HOME=None) == (21, BOTH)


def test_read_only_install_caches_at_home(install):
    (install.package / "__pycache__").write_text("")
    assert install.run() == (21, BOTH)
    assert install.run() == (21, [])


def test_racing_processes_and_a_damaged_file(install):
    racers = [install.start(), install.start()]
    assert [json.loads(output(racer))[0] for racer in racers] == [21, 21]
    damaged = next(install.kernels.glob("*.scale-*"))
    damaged.write_bytes(damaged.read_bytes()[:500])
    assert install.run() == (21, ["callee"])


def test_an_edit_recompiles_what_depends_on_it_and_nothing_else(install):
    expression = "[scale_and_add_one(10), first_of(Pair(3, 4))]"
    assert install.run(expression) == ([21, 3], ["bystander", *BOTH])
    install.edit("_trial/deep/constant.py", "2", "7")
    assert install.run(expression) == ([71, 3], BOTH)
    assert len(list(install.kernels.iterdir())) == 3
    # The kernel does not import this tuple, and the types of its fields stay the same.
    install.edit("_trial/pair.py", "first second", "second first")
    assert install.run(expression) == ([71, 4], ["bystander"])


def test_an_upgrade_under_a_running_process_does_not_spoil_the_cache(install):
    upgrade = "pathlib.Path('site/nbising/_trial/deep/constant.py').write_text('FACTOR = 7')"
    assert install.run(f"{upgrade} and scale_and_add_one(10)") == (21, BOTH)
    assert install.run() == (71, BOTH)


@pytest.mark.parametrize("with_sources", [True, False], ids=["zipped", "frozen"])
def test_an_archive_caches_and_notices_an_upgrade(install, with_sources):
    archive = install.zip(with_sources)
    assert install.run(PYTHONPATH=archive) == (21, BOTH)
    assert install.run(PYTHONPATH=archive) == (21, [])
    install.edit("_trial/deep/constant.py", "2", "7")
    assert install.run(PYTHONPATH=install.zip(with_sources)) == (71, BOTH)


def test_another_version_has_its_own_entries(install):
    install.run()
    install.edit("__init__.py", "1", "2")
    assert install.run() == (21, BOTH)


def test_closures_from_one_factory_have_their_own_entries(install):
    """The first two are compiled in like processes, where Numba would give them the same symbols."""
    assert install.run("make_adder(1)(0)") == (2, ["bystander"] * 2)
    assert install.run("make_adder(5)(0)") == (10, ["bystander"] * 2)
    assert install.run("[make_adder(5)(0), make_adder(1)(0)]") == ([10, 2], [])


def test_the_digest_follows_every_import_that_a_parser_sees():
    for path in PACKAGE.glob("_*/**/*.py"):
        parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
        name = ".".join(parts).removesuffix(".__init__")
        importlib.import_module(name)
        followed = names.dependencies(name) | {"nbising"}
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.Import):
                assert not any(alias.name.startswith("nbising") for alias in node.names), path
            if isinstance(node, ast.ImportFrom):
                origin = importlib.util.resolve_name("." * node.level + (node.module or ""), ".".join(parts[:-1]))
                assert origin in followed or not origin.startswith("nbising"), path
