"""Sound files, through soundfile."""

import os
import sys
from pathlib import Path
from typing import Any

from follower.devices.native import hushed
from follower.errors import FollowerError


def open_sound_file(path: Path, **options: Any) -> Any:
    """A soundfile.SoundFile that runs forward only. Raises OSError if it is refused."""
    try:
        import soundfile
    except OSError:
        raise FollowerError(
            "sound files need libsndfile; install it (Debian, Ubuntu: apt install libsndfile1)"
        ) from None

    class Stream(soundfile.SoundFile):  # type: ignore[misc]
        def seekable(self) -> bool:
            """Or soundfile seeks after each read, and each seek tears a hole in an MP3."""
            return False

    # As bytes, any name that the file system holds can be passed on.
    name = str(path) if sys.platform == "win32" else os.fsencode(path)
    try:
        with hushed():
            return Stream(name, **options)
    except (soundfile.SoundFileError, TypeError) as error:  # TypeError: a .raw file has no header
        raise OSError(0, getattr(error, "error_string", str(error)).rstrip(".")) from None
