"""Notation to MEI, by Verovio.

It runs in a process of its own: on a damaged file it can crash, loop or print, and on any file
it holds the GIL.
"""

from __future__ import annotations

import json
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from follower.errors import FollowerError
from follower.score.limits import MEGABYTE

# A song takes under a second. These leave room for a slow, busy machine.
PATIENCE_S = 30.0
PATIENCE_S_PER_MEGABYTE = 30.0
_WORKER = Path(__file__).with_name("verovio_worker.py")


def convert_to_mei(texts: list[str], source_format: str) -> list[str]:
    """`source_format` is one of Verovio's: "musicxml", "mei", "abc" or "humdrum"."""
    if find_spec("verovio") is None:
        raise FollowerError("notation needs Verovio; add it with `pip install verovio`")
    request = json.dumps({"format": source_format, "texts": texts}).encode()
    patience_s = PATIENCE_S + PATIENCE_S_PER_MEGABYTE * len(request) / MEGABYTE
    try:
        done = subprocess.run(
            [sys.executable, "-P", str(_WORKER)],
            input=request,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            timeout=patience_s,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise FollowerError(
            f"Verovio did not finish with it in {patience_s:.0f} s; export it again, or as MIDI"
        ) from None
    documents: list[str] = json.loads(done.stdout) if done.stdout.endswith(b"]") else []
    if not documents or not all(documents):
        raise FollowerError(
            "Verovio cannot make sense of its notation; export it again, or as MIDI"
        )
    return documents
