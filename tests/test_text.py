import pytest

from poolwright.errors import InputError
from poolwright.settings.load import load_settings
from poolwright.text import decode

YAML = "# Köln, in €\nenergy:\n  price_column: Dänemark\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_settings_in_any_encoding(tmp_path, encoding, line_end):
    path = tmp_path / "poolwright.yaml"
    path.write_bytes(YAML.replace("\n", line_end).encode(encoding))
    assert load_settings(path).energy.price_column == "Dänemark"


def test_another_script_may_stand_in_a_comment_but_not_in_a_value():
    assert decode("a: 1 # серверы\n".encode("cp1251"), "f").startswith("a: 1 #")
    with pytest.raises(InputError, match=r"f, line 2: .*UTF-8"):
        decode("a: 1\nb: серверы\n".encode("cp1251"), "f")


@pytest.mark.parametrize("data", [YAML.encode("utf-16")[:-1], b"\x7fELF\x02\x01\x01\0\0\0"])
def test_what_is_not_text_is_refused(data):
    with pytest.raises(InputError, match="UTF-8"):
        decode(data, "f")


def test_a_stray_byte_spoils_only_itself():
    assert decode(YAML.encode() + b"# \xe9", "f") == YAML + "# \ufffd"


def test_pasted_indentation():
    assert decode("a:\n\xa0\xa0b:\xa01".encode(), "f") == "a:\n  b: 1"
