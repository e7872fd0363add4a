"""The files of the kernel cache. Each is written atomically, and begins with a checksum of the rest."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import sys
import uuid
from pathlib import Path

import numba

from .names import SEPARATOR

_IN_PACKAGE = Path(__file__).resolve().parent.parent / "__pycache__" / "kernels"
_CHECKSUM_BYTES = hashlib.sha256().digest_size


@functools.cache
def _folders() -> list[Path]:
    """Where kernels are looked for. The first that can be written receives new ones."""
    if numba.config.CACHE_DIR:
        return [Path(numba.config.CACHE_DIR) / "nbising"]
    folders = []
    # A frozen program may be unpacked into a new temporary folder at every start.
    if not getattr(sys, "frozen", False):
        folders.append(_IN_PACKAGE)
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if user_cache.is_absolute():
        folders.append(user_cache / "nbising")
    return folders


def read(name: str) -> bytes | None:
    """What was written under this name, unless it is missing or damaged."""
    for folder in _folders():
        try:
            content = (folder / name).read_bytes()
        except OSError:
            continue
        payload = content[_CHECKSUM_BYTES:]
        if hashlib.sha256(payload).digest() == content[:_CHECKSUM_BYTES]:
            return payload
    return None


def write(name: str, payload: bytes) -> None:
    """Keep a payload for later processes, if any folder can be written."""
    for folder in _folders():
        try:
            _write_atomically(folder / name, hashlib.sha256(payload).digest() + payload)
        except OSError:
            continue
        # Other folders are shared between installs, whose sources may all be in use.
        if folder == _IN_PACKAGE:
            with contextlib.suppress(OSError):
                _remove_outdated(folder, name)
        return


def _write_atomically(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(uuid.uuid4().hex)
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _remove_outdated(folder: Path, name: str) -> None:
    """Remove the files of the same function that were compiled from other sources."""
    function, sources, _ = name.split(SEPARATOR)
    same_function = function + SEPARATOR
    for other in os.listdir(folder):
        if other.startswith(same_function) and not other.startswith(same_function + sources):
            (folder / other).unlink(missing_ok=True)
