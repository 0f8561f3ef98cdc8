"""The little of Lua that instrument commands need: assignments, calls, tables, indexing and ==."""

import re
from collections.abc import Callable
from typing import Any, Protocol

_TOKEN = re.compile(r"""\s*(?:(-?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|([A-Za-z_][\w.]*)|(==|[=(){}\[\],;]))""")
Thunk = Callable[[], Any]


class Scope(Protocol):
    def get(self, name: str) -> Any: ...

    def set(self, name: str, value: Any) -> None: ...

    def call(self, name: str, arguments: list[Any]) -> Any:
        """A tuple stands for several return values."""


class Parser:
    """Turns a line into one function for each statement. SyntaxError if it is not this Lua."""

    def __init__(self, line: str, scope: Scope) -> None:
        self._scope, self._position = scope, 0
        self._tokens: list[float | str] = []
        line, offset = line.rstrip(), 0
        while offset < len(line):
            if not (found := _TOKEN.match(line, offset)):
                raise SyntaxError(line)
            self._tokens.append(float(found[1]) if found[1] else found[2] or found[3])
            offset = found.end()

    def statements(self) -> list[Thunk]:
        statements = []
        while self._position < len(self._tokens):
            if not self._accept(";"):
                statements.append(self._statement())
        return statements

    def _accept(self, token: str) -> bool:
        found = self._tokens[self._position : self._position + 1] == [token]
        self._position += found
        return found

    def _expect(self, token: str) -> None:
        if not self._accept(token):
            raise SyntaxError(f"expected {token}")

    def _next(self) -> float | str:
        if self._position == len(self._tokens):
            raise SyntaxError("unfinished line")
        self._position += 1
        return self._tokens[self._position - 1]

    def _name(self, token: float | str) -> str:
        if not (isinstance(token, str) and token.replace(".", "").isidentifier()):
            raise SyntaxError(f"unexpected {token}")
        return token

    def _statement(self) -> Thunk:
        name, scope = self._name(self._next()), self._scope
        if self._accept("("):
            return self._call(name)
        if self._accept("["):
            index = self._expression()
            self._expect("]")
            self._expect("=")
            item = self._expression()
            return lambda: scope.get(name).__setitem__(index(), item())
        self._expect("=")
        value = self._expression()
        return lambda: scope.set(name, value())

    def _expression(self) -> Thunk:
        left = self._operand()
        if self._accept("=="):
            right = self._operand()
            return lambda: left() == right()
        return left

    def _operand(self) -> Thunk:
        token = self._next()
        if isinstance(token, float):
            return lambda: token
        if token == "{":
            items = self._list("}")
            return lambda: dict(enumerate(items(), 1))
        name = self._name(token)
        return self._call(name) if self._accept("(") else lambda: self._scope.get(name)

    def _call(self, name: str) -> Thunk:
        arguments = self._list(")")
        return lambda: self._scope.call(name, arguments())

    def _list(self, closing: str) -> Callable[[], list[Any]]:
        items: list[Thunk] = []
        while not self._accept(closing):
            if items:
                self._expect(",")
            items.append(self._expression())

        def evaluate() -> list[Any]:
            values = [item() for item in items]
            return [part for value in values for part in (value if isinstance(value, tuple) else (value,))]

        return evaluate
