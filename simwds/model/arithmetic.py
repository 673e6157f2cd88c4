"""The arithmetic of a user's formula. Its text is parsed into a tree, and no part of it is ever executed."""

import ast
import math
import operator
import re
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from simwds.model.errors import InputError, shown, unknown

MOST_LETTERS = 2000
MOST_DEPTH = 100
CONSTANTS = {"pi": math.pi, "e": math.e}


class Function(NamedTuple):
    of: Callable[..., float]
    least: int = 1  # arguments
    most: int = 1


_OF_MATH = "exp expm1 log10 log2 log1p sqrt sin cos tan asin acos atan sinh cosh tanh erf erfc gamma lgamma"
FUNCTIONS = {name: Function(getattr(math, name)) for name in _OF_MATH.split()} | {
    "log": Function(math.log, 1, 2),
    "ln": Function(math.log),
    "pow": Function(math.pow, 2, 2),
    "abs": Function(abs),
    "floor": Function(math.floor),
    "ceil": Function(math.ceil),
    "factorial": Function(lambda count: math.gamma(count + 1)),
    "min": Function(min, 2, MOST_LETTERS),
    "max": Function(max, 2, MOST_LETTERS),
}
_OPERATORS: dict[type[ast.AST], tuple[str, Callable[..., float]]] = {
    ast.Add: ("+", operator.add),
    ast.Sub: ("-", operator.sub),
    ast.Mult: ("*", operator.mul),
    ast.Div: ("/", operator.truediv),
    ast.Pow: ("**", math.pow),  # In floating point, so that a huge power overflows at once.
    ast.UAdd: ("+", operator.pos),
    ast.USub: ("-", operator.neg),
}
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|\$?(?P<name>[^\W\d]\w*)(?P<call>\s*\()?|(?P<sign>\*\*|[-+*/^(),])|(?P<other>\S)"
)
_HOW = "Write it like 2 * (rate * repair_time) ** 2: numbers with no unit, names, + - * / ** and functions."


class NoValueError(InputError):
    """A formula is undefined at these values, or too large."""


class Step(NamedTuple):
    """An operator or a function, with what it acts on."""

    name: str
    function: Callable[..., float]
    arguments: tuple["Term", ...]


Term = float | str | Step  # a text is a name


@lru_cache(maxsize=256)
def parsed(text: str) -> Term:
    """The formula's tree. Parts that hold no name are worked out here, so their faults show at once."""
    if len(text) > MOST_LETTERS:
        remedy = f"Keep it to {MOST_LETTERS:,}, or give it as a function from Python."
        raise InputError(f"it has {len(text):,} characters", remedy)
    words: dict[str, float | str] = {}
    source = " ".join(_as_python(token, words) for token in _TOKEN.finditer(text))
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source, mode="eval")
    except (RecursionError, MemoryError):
        raise _too_deep() from None
    except SyntaxError as error:
        if "nested" in error.msg:
            raise _too_deep() from None
        raise InputError(f"{shown(text)} is not arithmetic", _HOW) from None
    return _term(tree.body, words, 0)


def _as_python(token: re.Match[str], words: dict[str, float | str]) -> str:
    """Numbers and names get stand-ins, since Python would take `lambda` for a keyword and refuse `05`."""
    if token["other"]:
        raise InputError(f"{shown(token['other'])} has no place in a formula", _HOW)
    if token["sign"]:
        return token["sign"].replace("^", "**")
    if token["call"] and token["name"] not in FUNCTIONS:
        raise unknown("function", token["name"], FUNCTIONS)
    if token["number"] and math.isinf(float(token["number"])):
        raise InputError(f"{shown(token['number'])} is too large", "Keep it under 1e308.")
    stand_in = f"w{len(words)}"
    words[stand_in] = token["name"] or float(token["number"])
    return f"{stand_in}(" if token["call"] else stand_in


def _term(node: ast.expr, words: Mapping[str, float | str], depth: int) -> Term:
    if depth > MOST_DEPTH:
        raise _too_deep()
    match node:
        case ast.Name():
            return words[node.id]
        case ast.BinOp() if type(node.op) in _OPERATORS:
            (name, function), inner = _OPERATORS[type(node.op)], [node.left, node.right]
        case ast.UnaryOp():
            (name, function), inner = _OPERATORS[type(node.op)], [node.operand]
        case ast.Call(func=ast.Name(id=word), keywords=[]) if words[word] in FUNCTIONS:
            name, inner = str(words[word]), node.args
            function = _taking(name, len(inner))
        case _:
            raise InputError("it is not arithmetic", _HOW)
    step = Step(name, function, tuple(_term(each, words, depth + 1) for each in inner))
    return value_of(step, {}) if all(isinstance(each, float) for each in step.arguments) else step


def _taking(name: str, count: int) -> Callable[..., float]:
    function = FUNCTIONS[name]
    if not function.least <= count <= function.most:
        wanted = f"{function.least}" if count < function.least else f"no more than {function.most}"
        raise InputError(f"{name} is given {count} arguments", f"Give it {wanted}.")
    return function.of


def _too_deep() -> InputError:
    remedy = "Write it more briefly, or give it as a function from Python."
    return InputError(f"it is more than {MOST_DEPTH} operations deep", remedy)


def names_in(term: Term) -> list[str]:
    if isinstance(term, Step):
        return list(dict.fromkeys(name for each in term.arguments for name in names_in(each)))
    return [term] if isinstance(term, str) else []


def value_of(term: Term, values: Mapping[str, float]) -> float:
    """`values` gives the names, and may hide a constant."""
    if not isinstance(term, Step):
        return {**CONSTANTS, **values}[term] if isinstance(term, str) else term
    arguments = [value_of(each, values) for each in term.arguments]
    try:
        with suppress(OverflowError):
            if math.isfinite(value := float(term.function(*arguments))):
                return value
        fault = "is too large"
    except (ValueError, ZeroDivisionError):
        fault = "is undefined"
    numbers = [f"{each:.10g}" for each in arguments]
    if term.name in FUNCTIONS:
        written = f"{term.name}({', '.join(numbers)})"
    else:
        written = f" {term.name} ".join(f"({each})" if each[0] == "-" else each for each in numbers)
    raise NoValueError(f"{written} {fault}", "Check the formula, and the values that it is given.")
