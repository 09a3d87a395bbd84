"""What `serve` may lay over a config, so that a container needs no copy of its own."""

from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace

from .convert import Invalid
from .schema import Config, PortConfig, Rules
from .values import Address, Secret, is_loopback, shown

TOKEN_VARIABLE = "CROSSBOOK_ADMIN_TOKEN"
CONFIG_VARIABLE = "CROSSBOOK_CONFIG_TOML"
MOST_TOKEN_BYTES = 4096


class Overrides(Struct, frozen=True):
    host: str | None = None
    admin_token: Secret | None = None
    rules: Rules | None = None

    @classmethod
    def read(cls, host: str | None, token_file: Path | None, variable: str) -> "Overrides":
        """The variable counts only with a host: venues that tests launch must not inherit it."""
        token = None
        if token_file is not None:
            token = _token(str(token_file), _read(token_file))
        elif variable and host is not None:
            token = _token(TOKEN_VARIABLE, variable)
        return cls(None if host is None else _host(host), token)

    def apply(self, config: Config) -> Config:
        token = self.admin_token or config.admin.token
        if token is None and self.host is not None and not is_loopback(self.host):
            raise Invalid(
                "admin.token",
                f"is required with --host {self.host}; set {TOKEN_VARIABLE}, or give"
                " --admin-token-file",
            )
        admin = replace(config.admin, listen=self._moved(config.admin.listen), token=token)
        venue = replace(config.venue, rules=self.rules or config.venue.rules)
        return replace(
            config, venue=venue, admin=admin, ports=[self.port(each) for each in config.ports]
        )

    def port(self, port: PortConfig) -> PortConfig:
        mold = port.mold and replace(port.mold, requests=self._moved(port.mold.requests))
        return replace(port, listen=self._moved(port.listen), mold=mold)

    def _moved(self, address: Address) -> Address:
        return Address(self.host or address.host, address.port)


def _host(text: str) -> str:
    try:
        return Address.parse(f"{text.strip() or '?'}:0").host
    except ValueError:
        raise Invalid("--host", f"expected a host such as 0.0.0.0, not {shown(text)}") from None


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return file.read(MOST_TOKEN_BYTES + 1).decode("utf-8-sig", "replace")
    except OSError as error:
        raise Invalid("", f"{path}: cannot be read: {error.strerror}") from None


def _token(source: str, text: str) -> Secret:
    try:
        return Secret.parse(text.strip() if len(text) <= MOST_TOKEN_BYTES else None)
    except ValueError:
        expected = f"one line of up to {MOST_TOKEN_BYTES} printable ASCII characters"
        raise Invalid("", f"{source}: must hold the admin token, as {expected}") from None
