"""User settings. Their defaults and meanings are in config/default.toml."""

from follower.settings.files import settings_path_beside, user_settings_path, usual_settings_files
from follower.settings.layers import load_settings, store_setting
from follower.settings.model import (
    AccompanimentSettings,
    DeviceSettings,
    PageSettings,
    PlayerSettings,
    Settings,
    TrackingSettings,
)
from follower.settings.syntax import parse_bar_range, parse_osc_address, parse_page_message

__all__ = [
    "AccompanimentSettings",
    "DeviceSettings",
    "PageSettings",
    "PlayerSettings",
    "Settings",
    "TrackingSettings",
    "load_settings",
    "parse_bar_range",
    "parse_osc_address",
    "parse_page_message",
    "settings_path_beside",
    "store_setting",
    "user_settings_path",
    "usual_settings_files",
]
