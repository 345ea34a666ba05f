"""A JAGS distribution as the table `priors` writes it: with its numbers worked out, and each one named."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from marmam.core import Array
from marmam.core._inference import prior_notation
from marmam.jags._language import Relation, distributions, without_comments

type Argument = Array | str  # its value, or else its name or its formula

_LONGEST_LIST = 6
_LARGEST_LOG = 300


class _Names(NamedTuple):
    family: str
    arguments: Sequence[str]


# The arguments are JAGS' own, in its order.
_NAMES = {
    "dbern": _Names("Bernoulli", ["prob"]),
    "dbeta": _Names("Beta", ["shape1", "shape2"]),
    "dbetabin": _Names("Beta-binomial", ["shape1", "shape2", "size"]),
    "dbin": _Names("Binomial", ["prob", "size"]),
    "dcat": _Names("Categorical", ["weights"]),
    "dchisqr": _Names("Chi-squared", ["df"]),
    "ddexp": _Names("Laplace", ["location", "rate"]),
    "ddirch": _Names("Dirichlet", ["alpha"]),
    "dexp": _Names("Exponential", ["rate"]),
    "df": _Names("F", ["df1", "df2"]),
    "dgamma": _Names("Gamma", ["shape", "rate"]),
    "dgen.gamma": _Names("Generalised gamma", ["shape", "rate", "power"]),
    "dhyper": _Names("Hypergeometric", ["m", "n", "k", "odds"]),
    "dlnorm": _Names("Lognormal", ["meanlog", "precision"]),
    "dlogis": _Names("Logistic", ["location", "rate"]),
    "dmnorm": _Names("Multivariate normal", ["mean", "precision"]),
    "dmnorm.vcov": _Names("Multivariate normal", ["mean", "covariance"]),
    "dmt": _Names("Multivariate t", ["location", "precision", "df"]),
    "dmulti": _Names("Multinomial", ["weights", "size"]),
    "dnchisqr": _Names("Chi-squared", ["df", "ncp"]),
    "dnegbin": _Names("Negative binomial", ["prob", "size"]),
    "dnorm": _Names("Normal", ["mean", "precision"]),
    "dnt": _Names("Noncentral t", ["mu", "precision", "df"]),
    "dpar": _Names("Pareto", ["shape", "min"]),
    "dpois": _Names("Poisson", ["mean"]),
    "dt": _Names("Student t", ["location", "precision", "df"]),
    "dunif": _Names("Uniform", ["min", "max"]),
    "dweib": _Names("Weibull", ["shape", "lambda"]),
    "dwish": _Names("Wishart", ["R", "df"]),
}


def _sd(precision: Array) -> Array:
    return np.asarray(1 / np.sqrt(precision))


# Where one of these is a number, it is turned into the one that readers expect.
_CONVERTED: dict[tuple[str, str], tuple[str, Callable[[Array], Array]]] = {
    ("dnorm", "precision"): ("sd", _sd),
    ("dlnorm", "precision"): ("sdlog", _sd),
    ("dlnorm", "meanlog"): ("median", np.exp),
    ("dt", "precision"): ("scale", _sd),
    ("dlogis", "rate"): ("scale", np.reciprocal),
    ("ddexp", "rate"): ("scale", np.reciprocal),
}


def written_inputs(relation: Relation) -> list[str]:
    """Return the file's own text of a distribution's parameters, and then of any bounds, each on one line."""
    return [" ".join(without_comments(text).split()) for text in relation.written]


def notation(relation: Relation, inputs: Sequence[Argument]) -> str:
    """Return the text of a statement's distribution. Its `inputs` are its parameters, and then any bounds."""
    written = written_inputs(relation)
    count = len(inputs) - sum(bound is not None for bound in relation.bounds)
    limits = map(_as_text, inputs[count:], written[count:])
    lower, upper = ("" if bound is None else next(limits) for bound in relation.bounds)
    whole = _uncut(relation.distribution, inputs[:count], written[:count])
    below, above = ("≤", "≥") if distributions.is_discrete(relation.distribution) else ("<", ">")
    if lower and upper:
        return f"{whole}, {lower} {below} x {below} {upper}"
    if lower:
        return f"{whole}, x {above} {lower}"
    if upper:
        return f"{whole}, x {below} {upper}"
    return whole


def _uncut(distribution: str, arguments: Sequence[Argument], written: Sequence[str]) -> str:
    usual = distributions.usual_name(distribution)
    names = _NAMES.get(usual)
    if names is None or len(names.arguments) != len(arguments):
        return f"{distribution}({', '.join(map(_as_text, arguments, written))})"
    if usual == "dweib" and not any(isinstance(one, str) for one in arguments):  # its scale takes both of them
        shape, rate = (np.asarray(one).item() for one in arguments)
        return prior_notation(names.family, {"shape": shape, "scale": rate ** (-1 / shape)})
    named: dict[str, float | str] = {}
    for name, argument, own in zip(names.arguments, arguments, written, strict=True):
        if (usual, name) in _CONVERTED and _can_be_converted(name, argument):
            name, convert = _CONVERTED[usual, name]
            argument = convert(np.asarray(argument))
        named[name] = _as_text(argument, own)
    return prior_notation(names.family, named)


def _can_be_converted(name: str, argument: Argument) -> bool:
    if isinstance(argument, str):
        return False
    return name != "meanlog" or bool((np.abs(argument) < _LARGEST_LOG).all())


def _as_text(argument: Argument, written: str) -> str:
    """Return a number, or R's text for a short vector or a diagonal matrix. Any other is left as it was `written`."""
    if isinstance(argument, str):
        return argument
    if argument.size == 1:
        return _number(argument.item())
    if argument.ndim == 1:
        return _vector(argument) or written
    is_square = argument.ndim == 2 and len(set(argument.shape)) == 1
    if is_square and np.array_equal(argument, np.diag(np.diag(argument))) and _vector(np.diag(argument)):
        return f"diag({_vector(np.diag(argument))})"
    if is_square and argument.size <= _LONGEST_LIST:
        return f"matrix({_vector(argument.ravel(order='F'))}, {len(argument)})"
    return written


def _vector(values: Array) -> str:
    if (values == values[0]).all():
        return f"rep({_number(values[0])}, {len(values)})"
    if len(values) > _LONGEST_LIST:
        return ""
    return f"c({', '.join(map(_number, values))})"


def _number(value: float) -> str:
    """Write a number with no separator of thousands, which could be taken for the end of an argument."""
    return f"{value:.0f}" if 1e5 <= abs(value) < 1e10 else f"{value + 0.0:.5g}"
