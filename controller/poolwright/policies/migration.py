"""What the policies of earlier releases learnt, in the shape that today's keep it."""

from typing import Any


def from_format_1(fitted_to: str, memory: dict[str, Any]) -> dict[str, Any]:
    return memory
