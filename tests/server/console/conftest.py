from tests.server.console.pages import browser  # noqa: F401
