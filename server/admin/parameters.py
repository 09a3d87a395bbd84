"""Query parameters. One declaration both reads a parameter and describes it."""

from dataclasses import dataclass
from typing import Any

from aiohttp import web

from ...config.convert import Invalid


def whole_number(text: str, what: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 19):
        raise Invalid("", f"{what} must be a whole number, not {text!r}")
    return int(text)


@dataclass(frozen=True)
class Parameter:
    """Any text. One that is empty counts as left out."""

    name: str
    about: str

    def text(self, request: web.Request) -> str:
        return request.query.get(self.name, "")

    def schema(self) -> dict[str, Any]:
        return {"type": "string"}


@dataclass(frozen=True)
class Number(Parameter):
    default: int = 0
    least: int = 0
    most: int | None = None

    def read(self, request: web.Request) -> int:
        text = self.text(request)
        number = whole_number(text, self.name) if text else self.default
        if number < self.least:
            raise Invalid(self.name, f"is at least {self.least}")
        if self.most is not None and number > self.most:
            raise Invalid(self.name, f"is at most {self.most}")
        return number

    def schema(self) -> dict[str, Any]:
        most = {} if self.most is None else {"maximum": self.most}
        return {"type": "integer", "default": self.default, "minimum": self.least, **most}


@dataclass(frozen=True)
class Choice(Parameter):
    choices: tuple[str, ...]
    default: str | None = None

    def read(self, request: web.Request) -> str | None:
        text = self.text(request)
        if text and text not in self.choices:
            raise Invalid(self.name, f"must be one of {', '.join(self.choices)}, not {text!r}")
        return text or self.default

    def schema(self) -> dict[str, Any]:
        return {"enum": self.choices} | ({"default": self.default} if self.default else {})
