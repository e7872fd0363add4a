"""The public `Model`, and the way from one of its calls to the tree.

    model, results   what users hold and get back
    arguments        checks on their input
    coefficients     a model's couplings and fields, checked
    calls            one call: its results' shapes, and its batch in shares, here or on an executor
    jobs             one such share
    graphs           fields and conditions as a zero-field graph, and its analysis or refusal
    slots            a job's couplings on that graph
    queries          one record for each thing that a job can be asked in a single pass
    units            whole multiples of one unit

The other modules each build one method from those queries.
"""
