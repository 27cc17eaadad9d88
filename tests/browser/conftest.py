"""Chromium, and the console open in it."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from browser.console import Console
from support.api import ADMIN
from support.waiting import PATIENCE_S

OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]

expect.set_options(timeout=PATIENCE_S * 1_000)


@pytest.fixture(scope="package")
def chromium():
    path = shutil.which(os.environ.get("CHROMIUM", "chromium"))
    if not path:
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up("the console's tests need Chromium: install it, or name it in CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)


@pytest.fixture
def visit(chromium, cleanup):
    """`visit(server, "tags")` gives that page of the console, signed in."""

    def finish(console):
        console.page.context.close()
        assert console.page_errors == []

    def visit(server, place="", user=ADMIN):
        context = chromium.new_context(
            viewport={"width": 1366, "height": 768}, ignore_https_errors=True
        )
        console = Console(context.new_page(), server)
        cleanup.callback(finish, console)
        console.page.goto(f"{server.http_url}/#/{place}")
        if user:
            console.sign_in(*user)
        return console

    return visit
