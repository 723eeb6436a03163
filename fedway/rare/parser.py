"""Parses expressions, also in the syntax of GreatSPN and PIPE. Nothing is evaluated as Python."""

import re
from collections.abc import Callable, Collection
from typing import NamedTuple, NoReturn

from federation.errors import InputError, choose_from
from federation.quantities import with_decimal_point
from fedway.rare.expressions import ONE, ZERO, Expr, Op, apply, combine, number

MAX_SIZE = 20_000
MAX_DEPTH = 200
_MAX_NESTING = 40

_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    |(?P<counted>\#\s*(?:\w+|"[^"]*"|\([^()]*\)))
    |(?P<name>\w+|"[^"]*")
    |(?P<sign>\*\*|[<>=!]=|<>|&&|\|\||\S))""",
    re.VERBOSE,
)
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_SYNONYMS = {"**": "^", "=": "==", "<>": "!=", "&&": "and", "&": "and", "||": "or", "|": "or", "!": "not"}
_COMPARISONS: dict[str, Callable[[Expr, Expr], Expr]] = {
    "<": lambda a, b: apply(Op.LESS, a, b),
    "<=": lambda a, b: apply(Op.AT_MOST, a, b),
    ">": lambda a, b: apply(Op.LESS, b, a),
    ">=": lambda a, b: apply(Op.AT_MOST, b, a),
    "==": lambda a, b: apply(Op.EQUAL, a, b),
    "!=": lambda a, b: apply(Op.NOT, apply(Op.EQUAL, a, b)),
}
_ANY_NUMBER = range(2, MAX_SIZE)
_CALLS: dict[str, tuple[range | tuple[int, ...], Callable[..., Expr]]] = {
    "min": (_ANY_NUMBER, lambda *args: combine(Op.MIN, args, ZERO)),
    "max": (_ANY_NUMBER, lambda *args: combine(Op.MAX, args, ZERO)),
    "abs": ((1,), lambda x: apply(Op.MAX, x, apply(Op.SUB, 0, x))),
    "floor": ((1,), lambda x: apply(Op.FLOOR, x)),
    "ceil": ((1,), lambda x: apply(Op.SUB, 0, apply(Op.FLOOR, apply(Op.SUB, 0, x)))),
    "round": ((1,), lambda x: apply(Op.FLOOR, apply(Op.ADD, x, 0.5))),
    "mod": ((2,), lambda a, b: apply(Op.SUB, a, apply(Op.MUL, b, apply(Op.FLOOR, apply(Op.DIV, a, b))))),
    "pow": ((2,), lambda a, b: apply(Op.POW, a, b)),
    "sqrt": ((1,), lambda x: apply(Op.POW, x, 0.5)),
    "exp": ((1,), lambda x: apply(Op.EXP, x)),
    "log": ((1,), lambda x: apply(Op.LOG, x)),
    "if": ((3,), lambda *args: apply(Op.IF, *args)),
    **dict.fromkeys(("mean", "e", "p", "x"), ((1,), lambda x: apply(Op.MEAN, x))),
    "time_to": ((1,), lambda goal: apply(Op.TIME_TO, goal)),
    "reach": ((1, 2), lambda *args: apply(Op.REACH, *args)),
    "reach_before": ((2,), lambda *args: apply(Op.REACH_BEFORE, *args)),
}
QUOTE_IT = "In YAML a '#' after a space begins a comment: put the expression in quotes."


class ExpressionText(NamedTuple):
    """The text of an expression, and its place in the input for error messages."""

    text: str
    place: str


Lookup = Callable[[str, bool, str], Expr]
"""Resolves a name. Its arguments are the name, whether a '#' precedes it, and the place for messages."""


def parse(written: ExpressionText, lookup: Lookup, indexed: Collection[str] = ()) -> Expr:
    """Parses an expression. A name in `indexed` may be written NAME(ID), which is looked up as "NAME ID"."""
    return _Parser(written, lookup, indexed).whole()


class _Token(NamedTuple):
    kind: str
    text: str


class _Parser:
    """A recursive-descent parser, with one method for each level of operator precedence."""

    def __init__(self, written: ExpressionText, lookup: Lookup, indexed: Collection[str]) -> None:
        self._written, self._lookup, self._indexed, self._nesting = written, lookup, indexed, 0
        text = written.text.strip().replace("\N{MINUS SIGN}", "-")
        if len(text) > 10 * MAX_SIZE:
            self._too_large()
        if not any(bracket in text for bracket in _CLOSING):  # only there can a comma part arguments
            text = with_decimal_point(re.sub(r"\b0,(?=\d)", "0.", text))
        self._tokens = [_Token("end", ""), *reversed([_token(found) for found in _TOKEN.finditer(text)])]

    def whole(self) -> Expr:
        result = self._either()
        if self._tokens[-1].kind != "end":
            self._unexpected("an operator")
        return result

    def _either(self) -> Expr:
        return self._chain(self._both, {"or": Op.OR})

    def _both(self) -> Expr:
        return self._chain(self._negation, {"and": Op.AND})

    def _negation(self) -> Expr:
        return apply(Op.NOT, self._nested(self._negation)) if self._take("not") else self._comparison()

    def _comparison(self) -> Expr:
        left, links = self._sum(), []
        while sign := self._take(*_COMPARISONS):
            links.append(_COMPARISONS[sign](left, right := self._sum()))
            left = right
        return combine(Op.AND, links, left)

    def _sum(self) -> Expr:
        return self._chain(self._product, {"+": Op.ADD, "-": Op.SUB})

    def _product(self) -> Expr:
        return self._chain(self._power, {"*": Op.MUL, "/": Op.DIV})

    def _power(self) -> Expr:
        if sign := self._take("-", "+"):
            operand = self._nested(self._power)
            return apply(Op.SUB, 0, operand) if sign == "-" else operand
        base = self._operand()
        return apply(Op.POW, base, self._nested(self._power)) if self._take("^") else base

    def _operand(self) -> Expr:
        if self._take("("):
            inner = self._nested(self._either)
            self._expect(")")
            return inner
        if self._tokens[-1].kind in ("sign", "end"):
            self._unexpected("a number or a name")
        kind, text = self._tokens.pop()
        if kind == "number":
            return number(float(text))
        if kind == "name" and (bracket := self._take(*_CLOSING)):
            return self._call(text, _CLOSING[bracket])
        if kind == "name" and text.lower() in ("true", "false"):
            return ONE if text.lower() == "true" else ZERO
        return self._lookup(text, kind == "counted", self._written.place)

    def _call(self, name: str, closing: str) -> Expr:
        if name in self._indexed:
            key = ""
            while self._tokens[-1] not in (("sign", closing), ("end", "")):
                key += self._tokens.pop().text
            self._expect(closing)
            return self._lookup(f"{name} {key}", False, self._written.place)
        if name.lower() not in _CALLS:
            self._fail(f"there is no function '{name}'", choose_from(name.lower(), [*_CALLS, *self._indexed]))
        args = [self._nested(self._either)]
        while self._take(","):
            args.append(self._nested(self._either))
        self._expect(closing)
        counts, build = _CALLS[name.lower()]
        if len(args) not in counts:
            wanted = "2 or more" if counts is _ANY_NUMBER else " or ".join(map(str, counts))
            self._fail(f"'{name}' has {len(args)} arguments", f"Give {wanted}.")
        return build(*args)

    def _chain(self, operand: Callable[[], Expr], operators: dict[str, Op]) -> Expr:
        result = operand()
        while True:
            if result.size > MAX_SIZE or result.depth > MAX_DEPTH:
                self._too_large()
            if not (sign := self._take(*operators)):
                return result
            result = apply(operators[sign], result, operand())

    def _nested(self, rule: Callable[[], Expr]) -> Expr:
        self._nesting += 1
        if self._nesting > _MAX_NESTING:
            self._too_large()
        result = rule()
        self._nesting -= 1
        return result

    def _take(self, *signs: str) -> str:
        kind, text = self._tokens[-1]
        return self._tokens.pop().text if kind == "sign" and text in signs else ""

    def _expect(self, sign: str) -> None:
        if not self._take(sign):
            self._unexpected(f"'{sign}'")

    def _unexpected(self, wanted: str) -> NoReturn:
        kind, text = self._tokens[-1]
        shown = self._written.text if len(self._written.text) <= 60 else self._written.text[:57] + "..."
        if kind == "end":
            self._fail(f"{shown!r} ends where {wanted} should follow", f"Complete it. {QUOTE_IT}")
        remedy = "Write numbers with a decimal point and no separators." if text == "," else "Correct it."
        self._fail(f"{shown!r} has {text!r} where {wanted} should stand", remedy)

    def _too_large(self) -> NoReturn:
        self._fail("the expression is too long or too deeply nested", "Simplify it.")

    def _fail(self, cause: str, remedy: str) -> NoReturn:
        raise InputError(self._written.place, cause, remedy)


def _token(found: re.Match[str]) -> _Token:
    kind = str(found.lastgroup)
    text = found[kind]
    if kind == "sign" or text.lower() in ("and", "or", "not"):
        return _Token("sign", _SYNONYMS.get(text, text.lower()))
    text = text.removeprefix("#").strip()
    return _Token(kind, text[1:-1].strip() if text[0] in '"(' else text)
