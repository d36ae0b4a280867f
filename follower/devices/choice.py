"""Pick a device from a list, the way a person would name it."""

from collections.abc import Sequence

from follower.errors import FollowerError
from follower.score.text import clean_text


def choose(wanted: str, names: Sequence[str], kind: str) -> int:
    """The index of the device with this name, piece of a name, or number from 1."""
    folded = wanted.strip().casefold()
    found = [i for i, name in enumerate(names) if name.casefold() == folded][:1]
    if not found and folded.isdecimal():
        found = [i for i in range(len(names)) if str(i + 1) == folded]
    elif not found:
        found = [i for i, name in enumerate(names) if folded in name.casefold()]
    if len(found) == 1:
        return found[0]
    if not names:
        raise FollowerError(f"there is no {kind} {wanted!r}, nor any other; connect one")
    problem = f"more than one {kind} matches" if found else f"there is no {kind}"
    choices = ", ".join(f"{i + 1} {clean_text(names[i])}" for i in found or range(len(names)))
    raise FollowerError(f"{problem} {wanted!r}; choose by name or number from: {choices}")
