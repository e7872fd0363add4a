"""nbising's own format: JSON that holds everything a `Model` was made from. docs/formats.md defines it."""

from __future__ import annotations

import gzip
import json
import shutil
import uuid
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import numpy as np

from .._jit import Array
from .._model.model import Model
from .._tree.decomposition import Decomposition
from .terms import Request
from .text.files import FilePath
from .text.lines import Text, json_record, label_from_json

VERSION = 1
_GZIP_LEVEL = 6


def write(model: Model, path: FilePath) -> None:
    """Save a model so that `read` returns it exactly.

    Parameters
    ----------
    model : Model
        Its batch, labels, offset, `max_width` and any decomposition that was supplied are all kept.
    path : str or os.PathLike
        The JSON file to write. A name that ends in .gz is compressed. An existing file is replaced only once the
        new one is complete.

    Raises
    ------
    TypeError
        If `model` is not a `Model`, or a label is not a string, a number, None or a tuple of those.
    OSError
        If the file cannot be written.

    Examples
    --------
    >>> import nbising
    >>> nbising.write(nbising.Model([(0, 1)], 0.1, labels=["a", (2, 3)]), "model.json.gz")
    >>> nbising.read("model.json.gz").labels
    ('a', (2, 3))
    """
    if not isinstance(model, Model):
        raise TypeError(f"model must be a nbising.Model, not {type(model).__name__}")
    # One line for each key keeps the small ones readable beside the long arrays.
    lines = [f'"{key}": {json.dumps(value, separators=(",", ":"))}' for key, value in _record(model).items()]
    data = ("{\n" + ",\n".join(lines) + "\n}\n").encode()
    target = Path(path)
    if target.suffix == ".gz":
        data = gzip.compress(data, _GZIP_LEVEL, mtime=0)  # without a time, equal models give equal files
    _replace(target, data)


def _record(model: Model) -> dict[str, Any]:
    labels = None
    if model.labels is not None:
        labels = [_label_to_json(label, v) for v, label in enumerate(model.labels)]
    decomposition = None
    supplied = model.__getstate__()["decomposition"]  # `model.decomposition` would search for one
    if supplied is not None:
        decomposition = {"parts": [part.tolist() for part in supplied.parts], "parents": supplied.parents.tolist()}
    return {
        "format": "nbising",
        "version": VERSION,
        "n": model.n,
        "offset": model.offset,
        "max_width": model.max_width,
        "labels": labels,
        "edges": model.edges.tolist(),
        "couplings": _packed(model.couplings),
        "fields": _packed(model.fields),
        "decomposition": decomposition,
    }


def _packed(values: Array) -> dict[str, Any]:
    return {"shape": values.shape, "values": values.ravel().tolist()}


def _unpacked(packed: dict[str, Any]) -> Array:
    return np.reshape(packed["values"], packed["shape"])


def _label_to_json(label: Hashable, vertex: int) -> Any:
    if isinstance(label, np.number | np.str_ | np.bool_):
        label = label.item()
    if isinstance(label, tuple):
        return [_label_to_json(part, vertex) for part in label]
    if label is None or isinstance(label, str | int | float):
        return label
    raise TypeError(f"labels[{vertex}] is {label!r}, but only strings, numbers and tuples of them can be written")


def _replace(path: Path, data: bytes) -> None:
    """An interrupted write must not destroy the file that it replaces."""
    if path.exists() and not path.is_file():  # a pipe or a device
        path.write_bytes(data)
        return
    target = path.resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(data)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def read_native(text: Text, request: Request) -> Model:
    with json_record(text, "nbising") as record:
        if record["format"] != "nbising" or record["version"] != VERSION:
            raise ValueError(
                f"it has format {record['format']!r}, version {record['version']!r}, where this "
                f"release reads 'nbising', version {VERSION}"
            )
        labels = None
        if record["labels"] is not None:
            labels = [label_from_json(label) for label in record["labels"]]
        decomposition = None
        if record["decomposition"] is not None:
            decomposition = Decomposition(record["decomposition"]["parts"], record["decomposition"]["parents"])
        return Model(
            record["edges"],
            _unpacked(record["couplings"]),
            _unpacked(record["fields"]),
            n=record["n"],
            offset=record["offset"],
            labels=labels,
            decomposition=decomposition,
            max_width=record["max_width"],
        )
