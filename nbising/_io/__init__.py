"""Models from files and from other libraries' objects.

    reading.py    `read`: the table of formats, and how each is recognised
    native.py     `write`, and the format that it saves
    formats/      one reader for each format of other people's
    libraries/    SciPy, NetworkX and dimod
    lists/        rows `i j w`: their cells, columns and vertices, and what may stand above them
    text/         from bytes to lines and numbers; it knows nothing of models
    terms.py      from weighted pairs to a `Model`, under a convention, with exact sums
    symmetry.py   pairs that are listed in both directions

To add a format, write a reader that builds `Terms` and ends in `to_model`, and give it a row in reading.py.
"""
