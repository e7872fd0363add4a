"""The progress bar of a call."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any

_DELAY = 0.3  # seconds before a bar appears
_LAYOUT = "{l_bar}{bar}| {elapsed}<{remaining}"  # no counts, since steps mean nothing to the user
_NEARLY_DONE = 0.99  # of the total
_NO_BAR = contextlib.nullcontext()


def progress_bar(wanted: bool, total: int, label: str) -> contextlib.AbstractContextManager[Any]:
    """A context that gives a tqdm bar on standard error, or None. The bar appears once the work has taken a moment."""
    if not wanted:
        return _NO_BAR
    return _shown_bar(total, label)


def inner_bar(wanted: bool) -> contextlib.AbstractContextManager[Any]:
    """The same for a bar below the call's own. It is for `restart_bar`, and vanishes at the end."""
    if not wanted:
        return _NO_BAR
    return _shown_bar(1, "", leave=False)


@contextlib.contextmanager
def _shown_bar(total: int, label: str, leave: bool = True) -> Iterator[Any]:
    from tqdm.auto import tqdm

    with tqdm(total=max(total, 1), desc=label, delay=_DELAY, miniters=0, bar_format=_LAYOUT, leave=leave) as bar:
        yield bar
        bar.update(bar.total - bar.n)


def show_steps(bar: Any, steps: int) -> None:
    """Move a bar to this many steps, but not to its end: raised precision repeats steps, and can pass the total."""
    shown = min(steps, int(_NEARLY_DONE * bar.total))
    bar.update(shown - bar.n)


def restart_bar(bar: Any, total: int, label: str) -> None:
    """Empty a bar, and give it a new total and label."""
    bar.set_description_str(label, refresh=False)
    if bar.format_dict["elapsed"] >= bar.delay:
        bar.delay = 0
        bar.reset(max(total, 1))  # which also draws it, and restarts its clock
    else:
        bar.total = max(total, 1)
        bar.update(-bar.n)
