"""The two ways in which an exact answer can be out of reach."""


class IntractableError(ValueError):
    """The graph has a piece that no exact method here can solve. The message says what could be changed.

    Examples
    --------
    >>> import nbising
    >>> try:
    ...     nbising.Model(nbising.grid(40, 40), 1.0, fields=0.1).log_partition()
    ... except nbising.IntractableError as error:
    ...     print("planar without fields" in str(error))
    True
    """


class PrecisionError(ArithmeticError):
    """The promised accuracy cannot be reached, so no number is returned.

    Examples
    --------
    >>> import nbising
    >>> try:
    ...     nbising.Model([(0, 1), (1, 2), (2, 0)], -1.0).marginals(beta=1e18)
    ... except nbising.PrecisionError as error:
    ...     print("ground_state" in str(error))
    True
    """
