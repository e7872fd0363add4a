"""The exact number of configurations at each energy, for couplings that are whole numbers.

Let k be the sum of J over a configuration's walls. Then Σ x^k is a polynomial whose coefficients are the counts. It is
evaluated at as many points as it has coefficients, modulo primes whose product exceeds them all. Interpolation and the
Chinese remainder theorem then give it back. Nothing is ever rounded, and a zero pivot only costs a spare point.

    polynomial.py   its degree and symmetries, its points, and its coefficients from its values
    residues.py     arrays of residues, in Python
    tree.py         its values: the pass up the tree, in which a message is a table over the navel
    surfaces.py     those of an embedded piece, by the steps of `_lanes`
    tables.py       those of an eliminated piece
"""
