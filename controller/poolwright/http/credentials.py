"""Secrets and TLS files, read afresh so that they can rotate. No message here holds a secret."""

import base64
import re
import ssl
from pathlib import Path
from urllib.parse import unquote, urlsplit

from pydantic import SecretStr

from poolwright.errors import DependencyError
from poolwright.settings.endpoint import EndpointSettings

MOST_SECRET_BYTES = 64 * 1024


def accept_private_authorities(context: ssl.SSLContext) -> None:
    """Python 3.13 refuses a CA that lacks some extensions. Prometheus and kubectl do not."""
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT


class Credentials:
    def __init__(self, settings: EndpointSettings, section: str) -> None:
        self._settings, self._section = settings, section
        self._url = urlsplit(settings.url or "")
        self._tls: tuple[object, ssl.SSLContext] | None = None

    def headers(self) -> dict[str, str]:
        headers = {name: value.get_secret_value() for name, value in self._settings.headers.items()}
        if token := self._secret("bearer_token"):
            if not re.fullmatch(r"[!-~]+", token):
                raise self._unusable("bearer_token", "must be one word of ASCII")
            headers["Authorization"] = f"Bearer {token}"
        elif user := self._settings.username or unquote(self._url.username or ""):
            pair = f"{user}:{self._password()}".encode(errors="surrogateescape")
            headers["Authorization"] = f"Basic {base64.b64encode(pair).decode()}"
        return headers

    def advice(self) -> str:
        """What to do when the server answers 401 or 403."""
        section, settings = self._section, self._settings
        keys = ("bearer_token", "bearer_token_file", "username", "password", "password_file")
        given = [
            f"{section}.{key}" for key in (*keys, "headers", "cert_file") if getattr(settings, key)
        ]
        if self._url.username:
            given.append(f"{section}.url")
        if given:
            return f"check the credentials in {' and '.join(given)}"
        return (
            f"it wants credentials; set {section}.bearer_token_file, or {section}.username and "
            f"{section}.password_file, or a tenant's header in {section}.headers"
        )

    def redact(self, text: str) -> str:
        """Hide our secrets in text from the server, which may echo what it was sent."""
        secrets = [value.split()[-1] for value in self.headers().values()]
        secrets += [unquote(pair.partition("=")[2]) for pair in self._url.query.split("&")]
        for secret in filter(None, [*secrets, self._password()]):
            text = text.replace(secret, "***")
        return text

    def tls(self) -> ssl.SSLContext:
        files = (self._settings.ca_file, self._settings.cert_file, self._settings.key_file)
        try:
            stats = [file.stat() for file in files if file]
            version = [(stat.st_ino, stat.st_mtime_ns) for stat in stats]
            if not self._tls or self._tls[0] != version:
                self._tls = version, self._new_tls()
        except OSError as error:
            problem = f"{error.filename or 'not matching PEM files'}: {error.strerror}"
            raise self._unusable("ca_file, cert_file or key_file", problem) from None
        return self._tls[1]

    def _new_tls(self) -> ssl.SSLContext:
        context = ssl.create_default_context(cafile=self._settings.ca_file)
        accept_private_authorities(context)
        if self._settings.cert_file:
            # The empty password stops OpenSSL from prompting for an encrypted key.
            context.load_cert_chain(self._settings.cert_file, self._settings.key_file, password="")
        return context

    def _password(self) -> str:
        return self._secret("password") or unquote(self._url.password or "")

    def _secret(self, name: str) -> str:
        value: SecretStr | None = getattr(self._settings, name)
        path: Path | None = getattr(self._settings, f"{name}_file")
        if not path:
            return value.get_secret_value().strip() if value else ""
        try:
            with path.open("rb") as file:
                data = file.read(MOST_SECRET_BYTES + 1)
        except OSError as error:
            raise self._unusable(f"{name}_file", f"{path}: {error.strerror}") from None
        if not data.strip() or len(data) > MOST_SECRET_BYTES:
            raise self._unusable(f"{name}_file", f"{path} is empty, or over 64 KiB")
        return data.decode("utf-8-sig", "surrogateescape").strip()

    def _unusable(self, setting: str, problem: str) -> DependencyError:
        return DependencyError("credentials", f"{self._section}.{setting}: {problem}")
