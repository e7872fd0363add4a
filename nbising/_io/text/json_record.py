"""What the JSON formats share: parsing, labels, and one error for every way in which a record can be wrong."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Hashable, Iterator
from typing import Any

from .lines import Text


@contextlib.contextmanager
def json_record(text: Text, writer: str) -> Iterator[Any]:
    """The parsed content. Whatever goes wrong while it is used becomes a `ValueError` that names the file."""
    try:
        yield json.loads(text.content.lstrip("\ufeff"))
    except json.JSONDecodeError as error:
        raise text.error(error.lineno, f"damaged or truncated JSON: {error.msg}") from None
    except KeyError as error:
        raise text.error(None, f"not a model that {writer} wrote: it has no {error}") from None
    except (RecursionError, TypeError, ValueError) as error:
        raise text.error(None, f"not a model that {writer} wrote: {error}") from None


def label_from_json(value: Any) -> Hashable:
    """JSON has lists where a label had tuples."""
    if isinstance(value, list):
        return tuple(map(label_from_json, value))
    return value
