"""Writes the tables of docs/settings.md from the settings classes: `make docs`."""

from poolwright.settings.endpoint import EndpointSettings
from poolwright.settings.load import sections
from tests.support.environment import ROOT

PAGE = ROOT / "docs" / "settings.md"
MARKER = "<!-- `make docs` writes the rest from controller/poolwright/settings. -->\n"
_HTTP = [name for name in EndpointSettings.model_fields if name != "url"]
_BOUNDS = {
    "minimum": "at least {}",
    "exclusiveMinimum": "above {}",
    "maximum": "at most {}",
    "exclusiveMaximum": "below {}",
}


def page():
    tables, keys_by_row = [], {}
    for section, model in sections().items():
        shared = _HTTP if issubclass(model, EndpointSettings) else []
        names = [name for name in model.model_fields if name not in shared]
        tables.append((section, _rows(model(), names, f"{section}.", keys_by_row)))
    http = _rows(EndpointSettings(), _HTTP, "", {})
    tables.append(("HTTP, under source and under actuator", http))
    text = PAGE.read_text().partition(MARKER)[0] + MARKER
    for title, cells in tables:
        text += f"\n## {title}\n\n| Setting | Default | Meaning |\n|---|---|---|\n"
        text += "".join(f"| {', '.join(keys)} | {rest} |\n" for keys, rest in cells)
    return text


def _rows(section, names, prefix, earlier):
    """The keys and the other cells of each row. A key that sections share joins its first row."""
    schemas, defaults = section.model_json_schema()["properties"], section.model_dump(mode="json")
    rows = []
    for name in names:
        meaning = " ".join(schemas[name]["description"].split()) + _allowed(schemas[name])
        rest = f"{_default(defaults[name])} | {meaning}"
        keys = earlier.setdefault((name, rest), [])
        if not keys:
            rows.append((keys, rest))
        keys.append(f"`{prefix}{name}`")
    return rows


def _default(value):
    if value in (None, {}, []):
        return "unset"
    if isinstance(value, bool):
        return f"`{str(value).lower()}`"
    return f"`{value:g}`" if isinstance(value, float) else f"`{value}`"


def _allowed(schema):
    schema = schema.get("anyOf", [schema])[0]
    if "enum" in schema:
        return f" One of {', '.join(f'`{each}`' for each in schema['enum'])}."
    # Bounds that only keep out the absurd are stated once, in the page's introduction.
    if {"minimum", "maximum"} <= schema.keys() and schema["maximum"] < 1e7:
        return f" From {schema['minimum']:,g} to {schema['maximum']:,g}."
    bounds = [words.format(f"{schema[key]:,g}") for key, words in _BOUNDS.items() if key in schema]
    telling = any(0 < abs(schema.get(key, 0)) < 1e7 for key in _BOUNDS)
    return f" {' and '.join(bounds).capitalize()}." if telling else ""


if __name__ == "__main__":
    PAGE.write_text(page())
