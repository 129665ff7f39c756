"""How to reach something over HTTP."""

import re
from datetime import timedelta
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, field_validator, model_validator

from poolwright.settings.fields import File, FromYaml, PositiveDuration, Section


class EndpointSettings(Section):
    url: str | None = None
    timeout: PositiveDuration = timedelta(seconds=10)
    """The most that one request may take, from the name lookup to the last byte."""
    bearer_token: SecretStr | None = None
    """Sent as `Authorization: Bearer`. Give it in the environment, not in the file."""
    bearer_token_file: File | None = None
    """A file with that token, read for each request."""
    username: str | None = None
    """For basic authentication."""
    password: SecretStr | None = None
    """For basic authentication. Give it in the environment, not in the file."""
    password_file: File | None = None
    """A file with that password, read for each request."""
    headers: Annotated[dict[str, SecretStr], FromYaml] = Field(default_factory=dict)
    """More request headers, such as `{X-Scope-OrgID: team-a}`. They are treated as secrets."""
    ca_file: File | None = None
    """PEM certificates to trust instead of the system's."""
    cert_file: File | None = None
    """A PEM client certificate."""
    key_file: File | None = None
    """Its unencrypted key, unless that is in `cert_file`."""

    @field_validator("url")
    @classmethod
    def _http_url(cls, url: str | None) -> str | None:
        if url is not None and not _is_http_url(url):
            raise ValueError("must be a URL such as http://host:port/path, or https://")
        return url

    @field_validator("headers")
    @classmethod
    def _plain_headers(cls, headers: dict[str, SecretStr]) -> dict[str, SecretStr]:
        for name, value in headers.items():
            if not re.fullmatch(r"[A-Za-z0-9_.-]+", name):
                raise ValueError("a name may hold only letters, digits and -; write {Name: value}")
            if not re.fullmatch(r"[!-~]([ -~]*[!-~])?", value.get_secret_value()):
                raise ValueError(f"the value of {name} must be one line of ASCII")
        return headers

    @model_validator(mode="after")
    def _one_kind_of_credentials(self) -> Self:
        for alternatives in (
            ("bearer_token", "bearer_token_file", "username"),
            ("password", "password_file"),
        ):
            given = [name for name in alternatives if getattr(self, name)]
            if len(given) > 1:
                raise ValueError(f"{' and '.join(given)} are both set; keep one")
        if (self.password or self.password_file) and not self.username:
            raise ValueError("a password needs a username")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        return self


def _is_http_url(url: str) -> bool:
    try:
        parts = urlsplit(url)
        has_address = bool(parts.hostname) and parts.port != 0 and " " not in parts.netloc
        return url.isprintable() and parts.scheme in ("http", "https") and has_address
    except ValueError:
        return False
