"""Exact decoding of any narrow error model, by a sweep over its detectors.

A table holds a weight for each parity of the observables and of the *open* detectors. A detector opens before its first
error. An error with the odds o and the mask e turns t[i] into t[i] + o t[i ^ e]. After its last error a detector
*closes*: the half that agrees with the shot is kept. Every term is positive, so nothing cancels at any noise. The steps
are the same for every shot, so shots share vector lanes.

    program.py   the order of the detectors, and the steps
    tables.py    the steps on a table, forwards and backwards, in plain numbers or in logarithms
    passes.py    the weights of the classes and the errors' posteriors, for many shots
"""
