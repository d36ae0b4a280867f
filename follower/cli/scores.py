"""The SCORE argument: a file, or the name of a bundled piece."""

from __future__ import annotations

import os
from pathlib import Path

from follower.errors import FollowerError
from follower.score import bundled_scores


def score_help() -> str:
    return f"a MIDI, MusicXML, MEI, ABC or kern file, or one of: {', '.join(bundled_scores())}"


def find_score(name: str) -> Path:
    """A file of that name wins over a bundled piece."""
    bundled = bundled_scores()
    if name in bundled and not os.path.isfile(name):  # noqa: PTH113
        return bundled[name]
    if not os.path.lexists(name) and not any(mark in name for mark in "./\\"):
        raise FollowerError(
            f"there is no score {name!r}; give the path of a file, or one of: {', '.join(bundled)}"
        )
    return Path(name)
