"""What `read` hands to a format's reader."""

from __future__ import annotations

from typing import NamedTuple

from ..terms import CONVENTIONS, Convention


class Request(NamedTuple):
    format: str
    convention: str
    format_is_named: bool  # by the caller, rather than detected
    convention_is_named: bool  # by the caller, rather than the format's usual one

    @property
    def meaning(self) -> Convention:
        return CONVENTIONS[self.convention]
