"""The differential test: random models, every public query, default settings, and oracles that share no code.

    cases     a seed's model or error model, and how it is asked
    junction  the oracle for models
    queries   one check for each public query
    routes    the ways that a query can take, and which queries can take each

A new query needs a function in `queries`, and a new solver a row in `routes`. tests/test_default_routes.py runs a
slice, and names whatever is missing. bench/campaign.py runs thousands.
"""

import contextlib
from typing import NamedTuple

from . import cases, queries, routes


class Outcome(NamedTuple):
    name: str
    errors: dict  # for each query, its worst error as a share of its tolerance
    reached: set  # pairs of a query and a route

    @property
    def misses(self):
        return [f"{self.name}: {query} by {share:.3g}" for query, share in self.errors.items() if not share <= 1]


def judge(seed, watch=True):
    """Put every query to a seed's case. Without `watch` nothing private is touched, so any release can be judged."""
    case = cases.draw(seed)
    errors = {}
    reached = set()
    with routes.watching() if watch else contextlib.nullcontext(set()) as taken:
        for query, check in queries.CHECKS[type(case)].items():
            taken.clear()
            shares = list(check(case))
            if shares:
                errors[query] = queries.worst(shares)
            reached |= {(query, route) for route in taken}
    return Outcome(case.name, errors, reached)
