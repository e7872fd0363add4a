"""What the tree and the piece solvers know of each other.

A solver sees simple graphs whose vertex 0 is pinned to +1 (`graphs`), bids for those that it can solve (`solver`),
and is then handed batches of couplings to solve them for (`tasks`). It never sees the tree.
"""
