"""Reading a venue's TOML file."""

import os
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from . import profiles
from .checks import check
from .convert import Invalid, convert
from .overrides import CONFIG_VARIABLE, Overrides
from .schema import Config
from .text import decode, read_text, read_toml
from .values import FilePath, shown

DEFAULT_VENUE = Path(__file__).with_name("default.toml")


class ConfigError(Exception):
    """One line that names the file, the key and the fix."""


class Source(NamedTuple):
    """A config's text. It is read only once, since its file may be a pipe."""

    name: str
    text: str
    folder: Path  # where its relative paths start

    def load(self, overrides: Overrides | None = None) -> Config:
        try:
            return load_text(self.text, overrides, self.folder)
        except Invalid as error:
            raise ConfigError(f"{self.name}: {error}") from None


def read(path: Path | None = None) -> Source:
    """With no path, the default venue."""
    path = path or DEFAULT_VENUE
    try:
        return Source(str(path), read_text(path), path.parent)
    except Invalid as error:
        raise ConfigError(f"{path}: {error}") from None


def read_variable(text: str) -> Source:
    """From the environment, as a container with no mount is given it."""
    try:
        return Source(CONFIG_VARIABLE, decode(os.fsencode(text)), Path())
    except Invalid as error:
        raise ConfigError(f"{CONFIG_VARIABLE}: {error}") from None


def load(path: Path | None = None, overrides: Overrides | None = None) -> Config:
    return read(path).load(overrides)


def load_text(text: str, overrides: Overrides | None, folder: Path) -> Config:
    if not text.strip():
        raise Invalid("", "is empty; add [[symbols]], [[participants]] and [[ports]]")
    return _find_profile(_find_playback(parse(text, overrides), folder), folder)


def _find_profile(config: Config, folder: Path) -> Config:
    if config.market is None or config.market.profile is None:
        return config
    place = FilePath(profiles.find(config.market.profile, folder))
    try:
        profiles.load(place)
    except Invalid as error:
        raise Invalid("market.profile", str(error)) from None
    return replace(config, market=replace(config.market, profile=place))


def _find_playback(config: Config, folder: Path) -> Config:
    if config.playback is None:
        return config
    playback, found = config.playback, []
    for at, given in enumerate(playback.paths):
        found.append(FilePath(folder.absolute() / given))
        if not os.path.isfile(found[-1]):  # Path.is_file raises on a name that is too long
            raise Invalid(
                "playback.file" if playback.file else f"playback.files[{at}]",
                f"there is no file {shown(given)}; give its full path, or its path from this"
                " config's folder",
            )
    if playback.file is None:
        return replace(config, playback=replace(playback, files=tuple(found)))
    return replace(config, playback=replace(playback, file=found[0]))


def parse(text: str, overrides: Overrides | None = None) -> Config:
    data = read_toml(text)
    playback = data.get("playback")
    if isinstance(playback, dict) and isinstance(playback.get("file"), list):
        if "files" in playback:
            raise Invalid("playback.file", "give it or files, not both")
        playback["files"] = playback.pop("file")
    config = convert(data, Config)
    if overrides is not None:
        config = overrides.apply(config)
    check(config)
    return config
