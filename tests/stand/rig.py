"""The real command on a free port, and a real browser."""

import os
import re
import shutil
from contextlib import contextmanager

from tests.duet import FOLLOWER
from tests.jack.studio import Process

# No JACK server has this name, so a stand has only the devices that a test gives it.
NO_JACK = {"JACK_DEFAULT_SERVER": "follower-none", "JACK_NO_START_SERVER": "1"}
LAPTOP, TABLET = {"width": 1366, "height": 768}, {"width": 820, "height": 1180}
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


def find_chromium():
    names = ("chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def open_browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=_QUIET)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def open_stand(home, *flags, env=NO_JACK):
    """Gives the process, with the `link` that it printed, and its `url`, `port` and `home`."""
    command = [*FOLLOWER, "stand", "--port", 0, "--no-browser", *flags]
    with Process(command, os.environ | env | {"FOLLOWER_HOME": str(home)}) as stand:
        stand.wait_for("Ctrl+C")
        found = re.search(r"(http://127\.0\.0\.1:(\d+))\S*", stand.output)
        stand.link, stand.url, stand.port, stand.home = found[0], found[1], int(found[2]), home
        yield stand
