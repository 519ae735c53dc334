"""The viewer in a process of its own, and headless Chromium to drive it."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

CHROMIUM = os.environ.get("CHROMIUM") or next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)


@contextmanager
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=CHROMIUM, args=["--disable-gpu", "--disable-quic"])
        yield chromium.new_context(viewport={"width": 1400, "height": 800})
        chromium.close()


@contextmanager
def viewer(*arguments):
    """Its address."""
    line = [sys.executable, "-m", "ecotone", "view", "--browser", "no", *arguments]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield re.search(r"http\S+", process.stdout.readline())[0]
        finally:
            process.kill()


def opened(context, address):
    page = context.new_page()
    page.set_default_timeout(60_000)
    page.goto(address)
    page.locator(".clock").get_by_text("time 0.00").wait_for()
    return page


def press(page, label):
    page.get_by_role("button", name=label, exact=True).click()
