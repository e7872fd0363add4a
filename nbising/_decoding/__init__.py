"""Exact maximum-likelihood decoding. A narrow patch of errors goes to `_trellis`. The rest of this is for the others,
whose errors are the edges of a graph on a surface.

    D0 --- D1      Detectors are vertices, and so is the boundary. A *pattern* says which errors happened. The
    |   f   |      patterns with one syndrome are any one of them, the *reference*, plus the cycles of the graph.
    D2 --- D3      Give each face a spin, whose flip adds the cycle round it: then the probability of a pattern is a
                   Boltzmann weight on the dual graph, with J = ± log((1 - p) / p) / 2 across each error.

A face whose cycle flips an observable is *marked*, and its spin is held. The other faces change no observable, so the
patterns that they reach, a *coset*, lie in one logical class, and its probability is one partition function. A few
more cycles, the *generators*, lead from coset to coset: round marked faces, round handles, and between boundaries.

    decoder, sinter_plugin    what users hold
    errors, dem               the merged errors, from matrices and from Stim
    shots                     a call's shots: checked, and each distinct one found
    answers, fitting          decisions, joint probabilities and marginals, chunk by chunk; calibration
    classes                   from the shifts of independent parts to logical classes
    layout                    the model in parts, each with its method, and a reference for each syndrome
    narrow                    a part that a trellis decodes
    blocks                    the cosets of one block of a graph
    faces, refusals           a block's embedding, or why it has none
    dual                      the Ising model of the faces
    forests                   sums modulo 2 along spanning forests
"""
