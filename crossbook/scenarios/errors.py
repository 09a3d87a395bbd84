"""Why no scenario was written."""

from ..engine.units import format_time


class NoScenario(Exception):
    """The text is the whole explanation, for the user."""


def about(port: str, client_id: str, time: int, cause: str) -> NoScenario:
    return NoScenario(f"order {client_id!a} of port {port}, at {format_time(time)}: {cause}")
