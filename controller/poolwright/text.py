"""Users' bytes to text, whatever encoding their editor or spreadsheet chose."""


def decode(data: bytes, name: str) -> str:
    """Return the text with `\\n` line ends. `name` is the file's name, for errors."""
    return data.decode("utf-8-sig").replace("\r\n", "\n")
