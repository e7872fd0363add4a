"""Graphs without couplings: CSR arrays, contraction, embedding and small separators.

An edge list is an (m, 2) int32 array. Edge e has two darts: 2e leaves its first vertex and 2e + 1
leaves its second, so `edges.ravel()[dart]` is a dart's tail and `dart ^ 1` is its twin.

    edges = [[0, 1],              dart 0 ->     dart 2 ->
             [1, 2]]          (0) --------- (1) --------- (2)
                                  <- dart 1     <- dart 3

To follow the search for a decomposition, read `splitting`, which hands parts to `blocks` and `separators`.
The latter finds its cuts with the flows of `fans`, in the shrinking graph of `dynamic`.
"""
