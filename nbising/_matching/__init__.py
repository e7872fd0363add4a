"""Ground states of embedded graphs, by minimum-weight matching.

A configuration *breaks* an edge if J x_u x_v < 0, and its energy is -Σ|J| plus twice the |J| of its broken edges.
A face is *frustrated* if it has an odd number of negative couplings. The broken edges meet each frustrated face an
odd number of times and every other face an even number: they are a T-join of the dual graph, whose vertices are
the faces and whose edges are here called *links*. On the sphere every T-join belongs to a configuration.

    spins.py        the ground state of a planar piece; the configuration that breaks given edges, if there is one
    join.py         the least T-join on the faces of a graph on any surface
    blossom.py      whole weights with their ties broken, and the call to PyMatching
    long_paths.py   joins whose paths would overflow PyMatching's radii
"""
