"""System software that a test needs: a reason to skip at home, and a failure in CI."""

import os

import pytest


def need(present, what):
    if not present:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"needs {what}")
