"""Boundary states: where they lie, the closed forms of small ones, and the merge of two."""
