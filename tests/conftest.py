import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import nbising
from nbising import _routes as routes
from nbising._model import arguments
from nbising._pfaffian import ladder

# The first example of a test may compile, and every run must see the same examples.
settings.register_profile(
    "seeded", deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(2026)


@pytest.fixture
def pfaffian(monkeypatch):
    """Send every planar piece beyond 8 vertices to the Pfaffian, however cold, so that small oracles can judge it."""
    monkeypatch.setattr(routes, "PFAFFIAN_FROM", 0)
    monkeypatch.setattr(routes, "HAND_OVER_WIDTH", 0)
    monkeypatch.setattr(routes, "HAND_OVER_MARGIN", 0)


@pytest.fixture
def threaded(monkeypatch):
    """Treat every Pfaffian pass as large enough to be shared among threads, even on one core."""
    monkeypatch.setattr(routes, "LARGE_FROM", 0)
    monkeypatch.setattr(ladder, "SHARED_FROM", 0)
    checked = arguments.checked_workers
    monkeypatch.setattr(arguments, "checked_workers", lambda workers: checked(workers or 2))


@pytest.fixture(params=["default", "pfaffian", "large pfaffian"])
def any_solver(request):
    """Each route that a planar piece can take: elimination, the batch kernels, and the threaded passes."""
    if request.param != "default":
        request.getfixturevalue("pfaffian")
    if request.param == "large pfaffian":
        request.getfixturevalue("threaded")


@pytest.fixture
def read(tmp_path):
    """`nbising.read` of a file with some content and name."""

    def from_content(content, name="model", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return nbising.read(tmp_path / name, **options)

    return from_content
