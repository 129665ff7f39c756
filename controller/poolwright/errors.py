"""The errors that Poolwright raises on purpose. Each message names the cause and the cure."""

# The reasons for which any call over HTTP may fail.
HTTP_REASONS = (
    *("unreachable", "timeout", "tls", "credentials", "unauthorized", "forbidden"),
    *("http_error", "bad_reply", "too_large"),
)


class PoolwrightError(Exception):
    """A failure that is shown as a message, with exit code 1."""


class InputError(PoolwrightError, ValueError):
    """A wrong setting, flag, argument or file. Exit code 2."""


class DependencyError(PoolwrightError):
    """A call to a server or to the disk failed. `reason` is a fixed word, for a metric's label."""

    def __init__(self, reason: str, message: str) -> None:
        super().__init__(message)
        self.reason = reason
