"""The bytes of a file, of standard input or of a gzip of either, within a limit."""

import gzip
import io
import os
import sys
import zlib
from pathlib import Path
from typing import IO

from poolwright.errors import InputError

_BLOCK = 1 << 18
_BEST_GZIP_RATIO = 1032
_OTHER_FORMATS = {
    b"PAR1": "Parquet; export it as CSV",
    b"BZh91AY": "packed with bzip2; unpack it first",
    b"\xfd7zXZ": "packed with xz; unpack it first",
    b"\x28\xb5\x2f\xfd": "packed with zstd; unpack it first",
}


def display_name(path: str | Path) -> str:
    return "standard input" if str(path) == "-" else str(path)


def read_bytes(path: str | Path, most: int) -> bytes:
    name = display_name(path)
    try:
        if str(path) == "-":
            data = _read_within(sys.stdin.buffer, name, most)
        else:
            with open(path, "rb") as file:
                if os.fstat(file.fileno()).st_size > most:
                    raise too_large(f"{name} is", most)
                data = _read_within(file, name, most)  # A pipe states no size.
    except OSError as error:
        raise InputError(f"{name}: {error.strerror}; check the path") from None
    if data.startswith(b"\x1f\x8b"):
        data = _unpacked(data, name, most)
    for magic, problem in _OTHER_FORMATS.items():
        if data.startswith(magic):
            raise InputError(f"{name} is {problem}")
    return data


def _read_within(stream: IO[bytes], name: str, most: int) -> bytes:
    kept = io.BytesIO()
    while block := stream.read(_BLOCK):
        if kept.tell() + len(block) > most:
            raise too_large(f"{name} is", most)
        kept.write(block)
    return kept.getvalue()


def _unpacked(data: bytes, name: str, most: int) -> bytes:
    # A gzip ends with its unpacked size, but only modulo 4 GiB and only that of its last member.
    stated_size = int.from_bytes(data[-4:], "little")
    if most < stated_size <= _BEST_GZIP_RATIO * len(data):
        raise too_large(f"{name} is cut short, or unpacks to", most)
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
            while stream.read(_BLOCK):  # It is measured first, so that a refusal costs no memory.
                if stream.tell() > most:
                    raise too_large(f"{name} unpacks to", most)
            stream.seek(0)
            return stream.read()
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{name} is a damaged or incomplete gzip; fetch it again") from None


def too_large(subject: str, most_bytes: int) -> InputError:
    return over_limit(subject, f"{most_bytes >> 20:,} MiB")


def over_limit(subject: str, limit: str) -> InputError:
    return InputError(
        f"{subject} over the limit of {limit}; "
        "export a shorter span, fewer columns or a coarser step"
    )
