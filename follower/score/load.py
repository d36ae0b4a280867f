"""Open a score file, whatever its name says it is."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from follower.errors import FollowerError
from follower.folders import shipped_folder
from follower.score import limits
from follower.score.midi import read_midi
from follower.score.model import Score
from follower.score.smf import find_header
from follower.score.text import clean_text, unique_names


def load_score(path: str | Path) -> Score:
    """Read a score. Raises FollowerError, naming the file, if it holds no usable music."""
    path = Path(path)
    try:
        data = path.read_bytes()
        if find_header(data) < 0:
            raise FollowerError("it is not a MIDI file")
        score = read_midi(data)
        limits.check_count(score.seconds / 3600, limits.MAX_HOURS, "hours")
    except (FollowerError, OSError) as error:
        raise FollowerError(f"cannot read {clean_text(str(path))}: {error}") from None
    names = unique_names([part.name for part in score.parts])
    return replace(
        score,
        title=score.title or clean_text(path.stem),
        parts=tuple(replace(p, name=name) for p, name in zip(score.parts, names, strict=True)),
        warnings=tuple(dict.fromkeys(score.warnings)),
        path=path,
    )


def bundled_scores() -> dict[str, Path]:
    """The pieces that ship with follower, by short name."""
    files = sorted(shipped_folder("scores").iterdir())
    return {file.stem: file for file in files if file.suffix in (".abc", ".krn")}
