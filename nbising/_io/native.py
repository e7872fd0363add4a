"""nbising's own format: JSON that holds everything a `Model` was made from. docs/formats.md defines it."""

from __future__ import annotations

import gzip
import json
import os
import shutil
import uuid
from pathlib import Path
from typing import Any

import numpy as np

from .._jit import Array
from .._model.model import Model
from .._tree.decomposition import Decomposition
from .text import Text

VERSION = 1


def write(model: Model, path: str | os.PathLike[str]) -> None:
    """Save a model so that `read` returns it exactly. A name that ends in .gz is compressed."""
    if not isinstance(model, Model):
        raise TypeError(f"model must be a nbising.Model, not {type(model).__name__}")
    tree = model.__getstate__()["decomposition"]
    record = {
        "format": "nbising",
        "version": VERSION,
        "n": model.n,
        "offset": model.offset,
        "max_width": model.max_width,
        "labels": model.labels and [_plain(label, v) for v, label in enumerate(model.labels)],
        "edges": model.edges.tolist(),
        "couplings": _packed(model.couplings),
        "fields": _packed(model.fields),
        "decomposition": tree and {"parts": [part.tolist() for part in tree.parts], "parents": tree.parents.tolist()},
    }
    entries = ",\n".join(f'"{key}": {json.dumps(value, separators=(",", ":"))}' for key, value in record.items())
    data = f"{{\n{entries}\n}}\n".encode()
    _replace(Path(path), gzip.compress(data, 6, mtime=0) if Path(path).suffix == ".gz" else data)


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


def _packed(values: Array) -> dict[str, Any]:
    return {"shape": values.shape, "values": values.ravel().tolist()}


def _plain(label: Any, v: int) -> Any:
    label = label.item() if isinstance(label, np.number | np.str_ | np.bool_) else label
    if isinstance(label, tuple):
        return [_plain(part, v) for part in label]
    if label is None or isinstance(label, str | int | float):
        return label
    raise TypeError(f"labels[{v}] is {label!r}, but only strings, numbers and tuples of them can be written")


def _label(value: Any) -> Any:
    return tuple(map(_label, value)) if isinstance(value, list) else value


def read_native(text: Text) -> Model:
    try:
        record = json.loads(text.content.lstrip("\ufeff"))
        if record["format"] != "nbising" or record["version"] != VERSION:
            raise ValueError(
                f"it has format {record['format']!r}, version {record['version']!r}, where this "
                f"release reads 'nbising', version {VERSION}"
            )
        couplings, fields = (np.reshape(record[key]["values"], record[key]["shape"]) for key in ("couplings", "fields"))
        labels, tree = record["labels"], record["decomposition"]
        return Model(
            record["edges"],
            couplings,
            fields,
            n=record["n"],
            offset=record["offset"],
            labels=labels and map(_label, labels),
            decomposition=tree and Decomposition(tree["parts"], tree["parents"]),
            max_width=record["max_width"],
        )
    except json.JSONDecodeError as error:
        raise text.error(error.lineno, f"damaged or truncated JSON: {error.msg}") from None
    except KeyError as error:
        raise text.error(None, f"not a model that nbising wrote: it has no {error}") from None
    except (RecursionError, TypeError, ValueError) as error:
        raise text.error(None, f"not a model that nbising wrote: {error}") from None
