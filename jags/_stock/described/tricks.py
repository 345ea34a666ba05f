"""Observed nodes that are no data: the ones trick, the zeros trick, penalties and constraints.

They are known by having one and the same value throughout, in a form that real data of that kind do not take.
"""

from collections.abc import Sequence

import numpy as np

from marmam.jags._language import Call, Expression, Program, Variable, distributions, variables_in, walk
from marmam.jags._stock.described.fitted_file import FittedFile
from marmam.jags._stock.described.statements import Statement

_OF_A_RATE = ("*", "/")
_OF_A_CONDITION = ("step", "equals", "ifelse", "<", "<=", ">", ">=", "==", "!=")
_SUMS = ("dsum", "sum")


def tricks_in(file: FittedFile) -> dict[str, list[Statement]]:
    """Return the observed statements that are tricks, by their variable."""
    observed = {name: own for name, own in file.observed.items() if name not in file.known_states}
    return {name: statements for name, statements in observed.items() if _is_a_trick(file, statements)}


def _is_a_trick(file: FittedFile, statements: Sequence[Statement]) -> bool:
    values = np.unique(np.concatenate([one.data[one.observed] for one in statements]))
    if values.size > 1 or all(map(file.is_fixed, statements)):
        return False
    return all(_has_the_form_of_a_trick(file, one, float(values[0])) for one in statements)


def _has_the_form_of_a_trick(file: FittedFile, statement: Statement, value: float) -> bool:
    distribution = distributions.usual_name(statement.relation.distribution)
    formulas = _formulas_for(file.program, statement.relation.inputs[0])
    if distribution in _SUMS:
        return True
    if distribution == "dinterval":
        return not is_censoring(file, statement)
    if distribution == "dpois":
        return value == 0 and not all(map(_is_a_rate, formulas))
    if distribution == "dbern" or (distribution == "dbin" and _is_of_one_trial(file, statement)):
        return value == 1 or any(map(_is_a_condition, formulas))
    is_continuous = distributions.is_scalar(distribution) and not distributions.is_discrete(distribution)
    return is_continuous and value == 0


def is_censoring(file: FittedFile, statement: Statement) -> bool:
    """Say whether a statement gives the interval in which the missing values of other data lie."""
    if statement.relation.distribution != "dinterval":
        return False
    return any(one.name in file.observed for one in variables_in(statement.relation.inputs[0]))


def _is_of_one_trial(file: FittedFile, statement: Statement) -> bool:
    size = statement.relation.inputs[1]
    if isinstance(size, Variable):
        return size.name in file.graph.data and bool((file.graph.data[size.name] == 1).all())
    return not isinstance(size, Call) and size.value == 1


def _formulas_for(program: Program, expression: Expression) -> list[Expression]:
    """Return an expression, or the formulas of the variable that it names."""
    if isinstance(expression, Variable):
        formulas = [one.value for one in program.definitions.get(expression.name, ()) if not one.is_stochastic]
        return formulas or [expression]
    return [expression]


def _is_a_rate(expression: Expression) -> bool:
    """Say whether a Poisson mean is a product, as that of real counts is. A negative log likelihood is a sum."""
    if not isinstance(expression, Call) or expression.function == "exp":
        return True
    return expression.function in _OF_A_RATE and all(map(_is_a_rate, expression.arguments))


def _is_a_condition(expression: Expression) -> bool:
    return any(isinstance(part, Call) and part.function in _OF_A_CONDITION for part in walk(expression))
