"""Every TRACKFOLIO_* setting, read from the environment and checked before anything starts."""

import difflib
import hashlib
import hmac
import ipaddress
import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

from pydantic import ByteSize, Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

PREFIX = "TRACKFOLIO_"
LOCAL_OWNER = "local"
"""Owns every job and dataset of a service that has no API keys."""

MIN_KEY_LENGTH = 16
MIB = 2**20

Count = Annotated[int, Field(gt=0)]
Seconds = Annotated[float, Field(gt=0, le=1e9, allow_inf_nan=False)]
Size = Annotated[ByteSize, Field(gt=0)]


class SettingsError(Exception):
    """The service cannot start as configured. The message says what to change."""


class Settings(BaseSettings):
    """Field `x` is read from TRACKFOLIO_X. Lists are comma-separated; sizes take units (2GiB)."""

    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    # Storage
    redis_url: SecretStr | None = None
    data_dir: Path | None = None
    cache_dir: Path | None = None
    store_memory: Size | None = None
    retention_seconds: Seconds = 7 * 24 * 3600

    # Access
    api_keys: Annotated[tuple[SecretStr, ...], NoDecode] = ()
    allow_open: bool = False
    allowed_hosts: Annotated[tuple[str, ...], NoDecode] = ()
    allowed_origins: Annotated[tuple[str, ...], NoDecode] = ()

    # Limits on requests
    max_body_bytes: Size = ByteSize(768 * MIB)
    max_unpacked_bytes: Size = ByteSize(1024 * MIB)
    max_nesting: Count = 32
    max_assets: Count = 20_000
    max_cells: Count = 30_000_000
    max_time_limit: Seconds = 3600
    max_population: Count = 10_000  # the schema allows no more, so this can only lower it
    max_study_parts: Count = 2000
    max_study_seconds: Seconds = 24 * 3600
    max_queued_jobs: Count = 1000
    max_datasets: Count = 1000

    # Workers
    cores: Count | None = None
    worker_memory: Size | None = None
    max_attempts: Count = 3
    lease_seconds: Annotated[Seconds, Field(ge=2)] = 15
    overrun_seconds: Seconds = 60
    drain_seconds: Annotated[float, Field(ge=0, le=1e9)] = 5

    # Logs
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["auto", "json", "text"] = "auto"

    @field_validator("api_keys", "allowed_hosts", "allowed_origins", mode="before")
    @classmethod
    def _split(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        items = [item.strip() for item in value.split(",") if item.strip()]
        if value and not items:
            raise ValueError("holds no entry; list some, separated by commas, or unset it")
        return items

    @field_validator("log_level", "log_format", mode="before")
    @classmethod
    def _lower(cls, value: Any) -> Any:
        return value.lower() if isinstance(value, str) else value

    @field_validator("api_keys")
    @classmethod
    def _check_keys(cls, entries: tuple[SecretStr, ...]) -> tuple[SecretStr, ...]:
        keys = [_owner_and_key(entry)[1] for entry in entries]
        for position, key in enumerate(keys, 1):
            if not re.fullmatch(rf"[!-9;-~]{{{MIN_KEY_LENGTH},}}", key):
                raise ValueError(
                    f"entry {position} must be KEY or NAME:KEY, where KEY is at least "
                    f"{MIN_KEY_LENGTH} ASCII characters with no space or colon; "
                    "`openssl rand -hex 24` makes one"
                )
        if len(set(keys)) < len(keys):
            raise ValueError("the same key is listed twice")
        return entries

    @field_validator("redis_url")
    @classmethod
    def _check_url(cls, url: SecretStr | None) -> SecretStr | None:
        if url is not None and not _is_redis_url(url.get_secret_value()):
            raise ValueError(
                "must be redis://[:PASSWORD@]HOST[:PORT][/DB], rediss://... or unix:///PATH, "
                "with special characters in the password percent-encoded"
            )
        return url

    def owner_of(self, key: str | None) -> str | None:
        """Whose jobs and datasets this API key opens; None when it is not a valid key."""
        if not self.api_keys:
            return LOCAL_OWNER
        # Comparing digests, and all of them, hides both a key's length and its position.
        given, found = _digest(key or ""), None
        for owner, known in map(_owner_and_key, self.api_keys):
            if hmac.compare_digest(given, _digest(known)):
                found = owner
        return found

    def require_redis_url(self) -> str:
        if self.redis_url is None:
            raise SettingsError(
                f"Set {PREFIX}REDIS_URL, such as redis://127.0.0.1:6379/0, "
                "or use `trackfolio serve`, which brings its own store."
            )
        return self.redis_url.get_secret_value()

    def check_exposure(self, host: str) -> None:
        """Refuse to let other machines in without keys, unless that was asked for."""
        if not (self.api_keys or self.allow_open or is_loopback(host)):
            raise SettingsError(
                f"Listening on {host or 'every address'} without keys would let anyone on the "
                f"network use this service. Set {PREFIX}API_KEYS, or {PREFIX}ALLOW_OPEN=true "
                "if something else guards it."
            )


def load_settings() -> Settings:
    """The environment's settings, or a SettingsError naming each variable at fault."""
    faults = _misspelt_variables()
    try:
        settings = Settings()
    except ValidationError as error:
        faults += [
            f"{PREFIX}{str(fault['loc'][0]).upper()}: {fault['msg'].removeprefix('Value error, ')}"
            for fault in error.errors()
        ]
    if faults:
        raise SettingsError("\n".join(faults))
    return settings


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _misspelt_variables() -> list[str]:
    """Near misses only: clients and orchestrators put other names under the same prefix."""
    known = [name.upper() for name in Settings.model_fields]
    given = [name.removeprefix(PREFIX) for name in os.environ if name.startswith(PREFIX)]
    return [
        f"{PREFIX}{name} is not a setting. Did you mean {PREFIX}{close[0]}?"
        for name in given
        if name.upper() not in (*known, "API_KEY")  # API_KEY is the client's
        and (close := difflib.get_close_matches(name, known, n=1, cutoff=0.87))
    ]


def _is_redis_url(url: str) -> bool:
    try:
        parts = urlsplit(url)
        if parts.scheme == "unix":
            return parts.path.startswith("/") and not parts.hostname
        reachable = bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False
    database = re.fullmatch(r"(/\d*)?", parts.path)
    return parts.scheme in ("redis", "rediss") and reachable and database is not None


def _owner_and_key(entry: SecretStr) -> tuple[str, str]:
    """Keys that share a name share their data, which is how a key is rotated."""
    name, _, key = entry.get_secret_value().rpartition(":")
    return name or f"key-{_digest(key).hex()[:24]}", key


def _digest(key: str) -> bytes:
    return hashlib.sha256(key.encode(errors="replace")).digest()
