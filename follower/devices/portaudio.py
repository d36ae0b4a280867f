"""The system's sound devices, through sounddevice."""

from __future__ import annotations

import atexit
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from follower.devices.choice import choose
from follower.devices.native import hushed
from follower.errors import FollowerError
from follower.score.text import clean_text

Direction = Literal["input", "output"]

_CLOSING_S = 1.0
_CLOSING_THREAD = "closing a stream"
_KINDS = {"input": "microphone", "output": "sound output"}
_WITHOUT = {
    "input": "follow a recording with --input FILE",
    "output": "use --midi-out PORT, --midi-file FILE or --audio-file FILE",
}


@dataclass(frozen=True)
class SoundDevice:
    name: str
    index: int  # PortAudio's own
    channels: int
    sample_rate: int
    low_latency_s: float
    is_default: bool


def _library(direction: Direction) -> Any:
    try:
        import sounddevice
    except Exception as error:  # PortAudioError itself cannot be imported when this fails
        raise FollowerError(
            f"there is no {_KINDS[direction]} without PortAudio ({clean_text(str(error))}); "
            f"install it (Debian, Ubuntu: apt install libportaudio2), or {_WITHOUT[direction]}"
        ) from None
    return sounddevice


def list_sound_devices(direction: Direction) -> list[SoundDevice]:
    """Never empty: with no device, it raises a FollowerError that says what to do."""
    library = _library(direction)
    systems = library.query_hostapis()
    default = library.default.device[direction]
    devices = [
        SoundDevice(
            name=clean_text(f"{info['name']} ({systems[info['hostapi']]['name']})"),
            index=info["index"],
            channels=info[f"max_{direction}_channels"],
            sample_rate=round(info["default_samplerate"]),
            low_latency_s=info[f"default_low_{direction}_latency"],
            is_default=info["index"] == default,
        )
        for info in library.query_devices()
        if info[f"max_{direction}_channels"] > 0
    ]
    if not devices:
        raise FollowerError(
            f"no {_KINDS[direction]} was found; connect one, or {_WITHOUT[direction]}"
        )
    return devices


def look_again() -> None:
    """PortAudio knows only the devices that were there when it started. Close all streams first."""
    if any(thread.name == _CLOSING_THREAD for thread in threading.enumerate()):
        return  # it would wait for that stream
    with suppress(FollowerError), hushed():  # listing says what is missing
        library = _library("input")
        library._terminate()
        library._initialize()


def find_sound_device(wanted: str, direction: Direction) -> SoundDevice:
    """An empty name means the system's own choice."""
    devices = list_sound_devices(direction)
    if not wanted:
        return next((device for device in devices if device.is_default), devices[0])
    return devices[choose(wanted, [device.name for device in devices], _KINDS[direction])]


def start_stream(
    device: SoundDevice,
    direction: Direction,
    callback: Callable[..., None],
    *,
    channels: int,
    latency_s: float,
) -> Any:
    """Run at the device's own rate and block size, so that nothing resamples or rebuffers."""
    library = _library(direction)
    stream_type = library.InputStream if direction == "input" else library.OutputStream
    # Some drivers open only with all their channels.
    for count in dict.fromkeys((channels, device.channels)):
        stream = None
        try:
            with hushed():
                stream = stream_type(
                    device=device.index,
                    samplerate=device.sample_rate,
                    channels=count,
                    dtype="float32",
                    latency=latency_s,
                    callback=callback,
                )
                stream.start()
            return stream
        except library.PortAudioError as error:
            cause = clean_text(str(error.args[0]))
            if stream is not None:
                close_stream(stream)
    raise FollowerError(
        f"cannot open {device.name}: {cause}; close any program that holds it, "
        "or choose another from `follower devices`"
    )


def close_stream(stream: Any) -> None:
    """The device may be gone already, and then PortAudio can wait for it for minutes."""

    def close() -> None:
        with suppress(Exception):
            stream.abort()
            stream.close()

    closing = threading.Thread(target=close, name=_CLOSING_THREAD, daemon=True)
    with hushed():
        closing.start()
        closing.join(_CLOSING_S)
    if closing.is_alive():
        # sounddevice would wait for it again as Python exits.
        atexit.unregister(getattr(_library("input"), "_exit_handler", close))
