"""The bundled pieces and the user's folder. A piece is found by listing, never by a given path."""

from __future__ import annotations

import json
import os
import pickle
import re
import shutil
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import count, islice
from pathlib import Path
from typing import Any

from follower.errors import FollowerError
from follower.score import bundled_scores, load_score
from follower.score.text import clean_text
from follower.settings import settings_path_beside
from follower.settings.files import write_atomically

MAX_PIECES = 5000
SUFFIXES = (".abc", ".kar", ".krn", ".mei", ".mid", ".midi", ".musicxml", ".mxl", ".rmi", ".xml")
_CATALOGUE_VERSION = 1
_LONGEST_STEM_BYTES = 150


@dataclass(frozen=True)
class Entry:
    id: str
    path: Path
    bundled: bool
    stamp: str

    @property
    def settings(self) -> Path:
        return settings_path_beside(self.path)

    @property
    def pdf(self) -> Path:
        return self.settings.with_suffix(".pdf")

    @property
    def has_pdf(self) -> bool:
        return self.pdf.is_file() and not self.pdf.is_symlink()


def stamp(path: Path) -> str:
    """Changes when the file does."""
    try:
        status = path.stat()
    except OSError:
        return ""
    return f"{status.st_size}-{status.st_mtime_ns}"


def pack_score(path: Path) -> bytes:
    """For a worker. The bytes can go to the next worker without being built again."""
    return pickle.dumps(load_score(path))


def describe(paths: list[Path]) -> list[dict[str, Any]]:
    """For a worker: what the list of pieces says of each."""
    found: list[dict[str, Any]] = []
    for path in paths:
        try:
            score = load_score(path)
        except FollowerError as error:
            found.append({"fault": str(error).replace(str(path), clean_text(path.name))})
        else:
            parts = [part.name for part in score.parts[:8]]
            found.append({"title": score.title, "parts": parts, "seconds": round(score.seconds)})
    return found


def safe_name(name: str) -> str:
    """A file name that stays in its folder and that every system takes."""
    name = clean_text(re.split(r"[/\\]", name)[-1])
    stem, suffix = os.path.splitext(name)  # noqa: PTH122
    if suffix.lower() not in SUFFIXES:
        raise FollowerError(
            f"{name or 'that'} is not a score; choose a MusicXML, MIDI, MEI, kern or ABC file"
        )
    stem = re.sub(r'[<>:"|?*]', "_", stem).encode()[:_LONGEST_STEM_BYTES].decode(errors="ignore")
    stem = re.sub(r"(?i)^(con|prn|aux|nul|com\d|lpt\d)(?=\.|$)", r"\1_", stem.strip(". "))
    return (stem or "score") + suffix.lower()


class Library:
    """Its methods touch the disk, so they belong on a thread."""

    def __init__(self, folder: Path, home: Path) -> None:
        self.folder = folder
        self.removed = home / "removed"
        self._catalogue_path = home / "cache" / "catalogue.json"
        self._catalogue: dict[str, dict[str, Any]] = {}
        with suppress(OSError, ValueError, KeyError, TypeError):  # it is made again if need be
            stored = json.loads(self._catalogue_path.read_bytes())
            if stored["version"] == _CATALOGUE_VERSION:
                self._catalogue = {key: dict(facts) for key, facts in stored["pieces"]}

    def entries(self) -> list[Entry]:
        bundled = [Entry(f"bundled/{n}", p, True, stamp(p)) for n, p in bundled_scores().items()]
        return bundled + [self._entry(path) for path in islice(self._files(), MAX_PIECES)]

    def find(self, name: str) -> Entry:
        for entry in self.entries():
            if entry.id == name:
                return entry
        raise FollowerError("that piece is no longer in the library; choose another")

    def facts(self, entry: Entry) -> dict[str, Any] | None:
        """What `describe` said of it, unless it has changed since."""
        facts = self._catalogue.get(str(entry.path))
        return facts if facts and facts.get("stamp") == entry.stamp else None

    def note(self, entries: list[Entry], described: list[dict[str, Any]]) -> None:
        self._catalogue = self._catalogue | {
            str(entry.path): facts | {"stamp": entry.stamp}
            for entry, facts in zip(entries, described, strict=True)
        }
        stored = {"version": _CATALOGUE_VERSION, "pieces": list(self._catalogue.items())}
        with suppress(FollowerError):
            write_atomically(self._catalogue_path, json.dumps(stored))

    def add(self, upload: Path) -> Entry:
        """Nothing is replaced. Scores with one stem would share their PDF and settings."""
        taken = {path.stem.casefold() for path in self.folder.iterdir()}
        same = self.folder / upload.name
        if same.is_file() and not same.is_symlink() and same.read_bytes() == upload.read_bytes():
            return self._entry(same)
        stems = (upload.stem + f" {number}" * (number > 1) for number in count(1))
        stem = next(stem for stem in stems if stem.casefold() not in taken)
        return self._entry(upload.replace(self.folder / (stem + upload.suffix)))

    def files_of(self, entry: Entry) -> list[Path]:
        """The score, with its PDF and settings unless another score shares them."""
        shared = sum(other.pdf == entry.pdf for other in self.entries()) > 1
        return [entry.path] if shared else [entry.path, entry.pdf, entry.settings]

    def set_aside(self, *paths: Path) -> None:
        """Move files to a new folder under removed/, where the user can get them back."""
        if existing := [path for path in paths if os.path.lexists(path)]:
            folders = (self.removed / str(number) for number in count(1))
            folder = next(folder for folder in folders if not folder.exists())
            folder.mkdir(parents=True)
            for path in existing:
                shutil.move(path, folder / path.name)

    def _entry(self, path: Path) -> Entry:
        return Entry(f"mine/{path.relative_to(self.folder).as_posix()}", path, False, stamp(path))

    def _files(self) -> Iterator[Path]:
        """Links are left out, since they may lead out of the folder."""
        for parent, folders, names in os.walk(self.folder):
            folders[:] = sorted(name for name in folders if not name.startswith("."))
            for name in sorted(names, key=str.casefold):
                path = Path(parent, name)
                wanted = name.lower().endswith(SUFFIXES) and not name.startswith(".")
                if wanted and not path.is_symlink():
                    yield path
