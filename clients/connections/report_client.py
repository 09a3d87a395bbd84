"""A connection whose messages are reports: the base of the order and drop copy clients."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, get_args

from ..errors import UnexpectedReport
from ..report import Report, ReportKind, differences
from .connection import Connection


@dataclass(eq=False)
class ReportClient(Connection[Report]):
    """With `history`, reports start from the port's first of the day; otherwise from the login."""

    _: KW_ONLY
    history: bool = False

    async def expect(
        self,
        kind: ReportKind,
        *,
        timeout: float | None = None,
        **attrs: Any,
    ) -> Report:
        """Return the next report, or raise UnexpectedReport if it is not as described.

        `attrs` name the report's attributes or its wire fields. A price may be a string.
        """
        if kind not in get_args(ReportKind):
            raise ValueError(f"kind must be one of {', '.join(get_args(ReportKind))}, not {kind!r}")
        expected = {"kind": kind, **attrs}
        described = ", ".join(f"{key}={value!r}" for key, value in expected.items())
        try:
            report = await self.receive(self.timeout if timeout is None else timeout)
        except TimeoutError as error:
            raise UnexpectedReport(f"expected Report({described}), but {error}") from None
        if lines := differences(report, expected):
            summary = [f"expected Report({described})", f"received {report!r}"]
            raise UnexpectedReport("\n".join(summary + [f"  {line}" for line in lines]))
        return report
