"""A real Chromium, which visits nothing but the test's own venue."""

import os
import shutil
from contextlib import asynccontextmanager

import pytest
import pytest_asyncio
from playwright.async_api import async_playwright, expect

expect.set_options(timeout=30_000)

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def browser():
    program = shutil.which("chromium")
    if program is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("chromium is not on PATH")
    async with async_playwright() as playwright:
        chromium = await playwright.chromium.launch(executable_path=program, args=QUIET)
        yield chromium
        await chromium.close()


@asynccontextmanager
async def console(browser, venue, expected_errors=(), width=1440, script=""):
    """The page. It must log no error but those expected, and call nobody but the venue."""
    errors, urls = [], []
    async with await browser.new_context(viewport={"width": width, "height": 900}) as context:
        page = await context.new_page()
        page.on("console", lambda line: errors.append(line.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        context.on("request", lambda request: urls.append(request.url))
        await page.add_init_script(script)
        await page.goto(venue.admin)
        yield page
    assert [each for each in errors if not any(x in each for x in expected_errors)] == []
    assert [url for url in urls if not url.startswith(venue.admin + "/") or "hush" in url] == []


async def enter(client, *order, **terms):
    name = await client.enter(*order, **terms)
    while (report := await client.receive(5)).kind != "accepted" or report.id != name:
        assert report.kind != "rejected"


def press(page, name):
    return page.get_by_role("button", name=name, exact=True).click()
