"""The public `Model`, and the way from one of its calls to the tree.

    model, results     what users hold and get back
    arguments          checks on their input
    coefficients       a model's couplings and fields, checked
    calls              one call: its results' shapes, and its batch
    batches, jobs      the batch in shares, here or on an executor
    graphs, refusals   fields and conditions as a zero-field graph, and its analysis
    slots              a job's couplings on that graph
    queries            one record for each thing that a job can be asked
    precise            log Z to an absolute error, for `thermodynamics` and `degeneracy`
    units              whole multiples of one unit, for `degeneracy`

The other modules each build one method from those queries.
"""
