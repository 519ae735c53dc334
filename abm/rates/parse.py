"""From a rate's text to its tree. The text is parsed against a whitelist and never evaluated."""

import ast
import re
from functools import partial, reduce
from itertools import pairwise

from abm.errors import InputError, unknown
from abm.rates.tree import Call, Cover, Name, Near, Number, Rate, call

MAX_LENGTH = 4000
MAX_DEPTH = 100

_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**", ast.Mod: "%"}
_COMPARISONS = {ast.Lt: "<", ast.LtE: "<=", ast.Eq: "==", ast.Gt: "<", ast.GtE: "<="}
FUNCTIONS = {
    "near": "near(state) or near(state, neighborhood)",
    "count": "count(state) or count(state, neighborhood)",
    "cover": "cover(state)",
    "exp": "exp(x)",
    "log": "log(x)",
    "sqrt": "sqrt(x)",
    "sin": "sin(x)",
    "cos": "cos(x)",
    "tanh": "tanh(x)",
    "abs": "abs(x)",
    "min": "min(x, y, ...)",
    "max": "max(x, y, ...)",
    "ramp": "ramp(x, start, width)",
    "sigmoid": "sigmoid(x, middle, width)",
}
_GRAMMAR = f"A rate may use numbers, names, + - * / ** %, < <= > >= == and the functions {', '.join(FUNCTIONS)}."
_TOO_DEEP = f"it is nested more than {MAX_DEPTH} operations deep. Simplify it."


def parse(text: str) -> Rate:
    if len(text) > MAX_LENGTH:
        raise InputError(f"it has {len(text):,} characters, and the limit is {MAX_LENGTH:,}.")
    source = " ".join(text.replace("−", "-").split())
    if "^" in source:
        raise InputError("write a power with **, not ^.")
    if re.search(r"(?<![<>=!])=(?!=)|!=", source):
        raise InputError("compare with <, <=, >, >= or ==. For 'is not', write 1 - (a == b).")
    if stray := re.search(r"[^\w .,()*/+%<>=-]", source):
        raise InputError(f"the character {stray[0]!r} is not allowed. {_GRAMMAR}")
    # A leading underscore frees the names that Python reserves, such as lambda.
    source = re.sub(r"(?<![\w.])(?=[^\W\d])", "_", source)
    if re.search(r"(?<![\w.])(\d+\.?\d*|\.\d+)(?![eE][-+]?\d)[^\W\d]", source):
        raise InputError("a name follows a number directly. Put * between them.")
    try:
        return _convert(ast.parse(source, mode="eval").body, MAX_DEPTH)
    except SyntaxError:
        raise InputError(f"it is not a complete formula; check its brackets and operators. {_GRAMMAR}") from None
    except (RecursionError, MemoryError):
        raise InputError(_TOO_DEEP) from None


def _convert(node: ast.expr, depth: int) -> Rate:
    if depth < 0:
        raise InputError(_TOO_DEEP)
    match node:
        case ast.Constant(value=int() | float() as value):
            return Number(float(str(value)))  # By way of text, a huge integer becomes inf and does not overflow.
        case ast.Name(id=name):
            return Name(name[1:])
        case ast.UnaryOp(op=ast.UAdd(), operand=operand):
            return _convert(operand, depth - 1)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return call("-", Number(0.0), _convert(operand, depth - 1))
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
            return call(_OPERATORS[type(operator)], _convert(left, depth - 1), _convert(right, depth - 1))
        case ast.Compare(left=left, ops=signs, comparators=others) if all(type(each) in _COMPARISONS for each in signs):
            return _compared(signs, [_convert(each, depth - len(signs)) for each in (left, *others)])
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            levels = max(1, len(arguments) - 1)
            return _function(name[1:], tuple(_convert(argument, depth - levels) for argument in arguments))
        case ast.Tuple():
            raise InputError("it has a comma outside a function. Write decimals with a point.")
    raise InputError(f"it is not a formula. {_GRAMMAR}")


def _compared(signs: list[ast.cmpop], sides: list[Rate]) -> Rate:
    """`a < x < b` is 1 if both comparisons hold."""
    factors = []
    for sign, (left, right) in zip(signs, pairwise(sides), strict=True):
        ordered = (right, left) if isinstance(sign, ast.Gt | ast.GtE) else (left, right)
        factors.append(call(_COMPARISONS[type(sign)], *ordered))
    return reduce(partial(call, "*"), factors)


def _function(name: str, arguments: tuple[Rate, ...]) -> Rate:
    match name, arguments:
        case "near", [Name(state)]:
            return Near(state)
        case "near", [Name(state), Name(neighborhood)]:
            return Near(state, neighborhood)
        case "count", [Name()] | [Name(), Name()]:
            return call("count", Number(1.0), _function("near", arguments))
        case "cover", [Name(state)]:
            return Cover(state)
        case ("exp" | "log" | "sqrt" | "sin" | "cos" | "tanh" | "abs", [_]) | ("ramp" | "sigmoid", [_, _, _]):
            return Call(name, arguments)
        case "min" | "max", [_, _, *_]:
            return reduce(lambda left, right: call(name, left, right), arguments)
    if name in FUNCTIONS:
        raise InputError(f"write {name} as {FUNCTIONS[name]}.")
    raise unknown("function", name, FUNCTIONS)
