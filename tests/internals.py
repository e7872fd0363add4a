"""The few ways in which tests look inside a model."""


def plan_of(model):
    coefficients = model._coefficients
    return coefficients.graph.reduction(coefficients.pattern()).plan


def analyses_of(model):
    """The meshes of the solver that has the root piece."""
    return plan_of(model).stages[0].solver.pieces.analyses
