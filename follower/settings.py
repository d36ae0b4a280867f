"""User settings. Their defaults and meanings are in config/default.toml."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from follower.folders import shipped_folder


@dataclass(frozen=True)
class PlayerSettings:
    solo: tuple[str, ...]
    split: str
    transpose: int
    tempo: float


@dataclass(frozen=True)
class DeviceSettings:
    microphone: str
    speakers: str
    midi_in: str
    midi_out: str
    soundfont: str
    latency_ms: float


@dataclass(frozen=True)
class TrackingSettings:
    method: str
    search_width_s: float
    max_run_count: int


@dataclass(frozen=True)
class AccompanimentSettings:
    follow: float
    dynamics: float
    transpose: int
    count_in: int
    wait_at: tuple[str, ...]
    loop: str
    mute: tuple[str, ...]
    volume: Mapping[str, float]
    passages: Mapping[str, float]


@dataclass(frozen=True)
class PageSettings:
    breaks: tuple[str, ...]
    lead_s: float
    midi_out: str
    midi_next: str
    midi_previous: str
    keys: bool
    osc: str


@dataclass(frozen=True)
class Settings:
    player: PlayerSettings
    devices: DeviceSettings
    tracking: TrackingSettings
    accompaniment: AccompanimentSettings
    pages: PageSettings


def load_settings(*layers: str | Path | Mapping[str, Any]) -> Settings:
    """The defaults, overridden by each layer in turn: a TOML file, or a dict shaped like one."""
    values = tomllib.loads((shipped_folder("config") / "default.toml").read_text("utf-8"))
    for layer in layers:
        table = layer if isinstance(layer, Mapping) else tomllib.loads(Path(layer).read_text())
        for section, entries in table.items():
            values[section].update(entries)
    return Settings(
        PlayerSettings(**values["player"]),
        DeviceSettings(**values["devices"]),
        TrackingSettings(**values["tracking"]),
        AccompanimentSettings(**values["accompaniment"]),
        PageSettings(**values["pages"]),
    )
