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
    tables = []
    for section, model in sections().items():
        shared = _HTTP if issubclass(model, EndpointSettings) else []
        names = [name for name in model.model_fields if name not in shared]
        tables.append(_table(section, model(), names, f"{section}."))
    tables.append(_table("HTTP, under source and under actuator", EndpointSettings(), _HTTP, ""))
    return PAGE.read_text().partition(MARKER)[0] + MARKER + "".join(tables)


def _table(title, section, names, prefix):
    schemas, defaults = section.model_json_schema()["properties"], section.model_dump(mode="json")
    rows = [
        f"| `{prefix}{name}` | {_default(defaults[name])} | "
        f"{' '.join(schemas[name]['description'].split())}{_allowed(schemas[name])} |\n"
        for name in names
    ]
    return f"\n## {title}\n\n| Setting | Default | Meaning |\n|---|---|---|\n{''.join(rows)}"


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
    bounds = [words.format(f"{schema[key]:,g}") for key, words in _BOUNDS.items() if key in schema]
    telling = any(0 < abs(schema.get(key, 0)) < 1e7 for key in _BOUNDS)
    return f" {' and '.join(bounds).capitalize()}." if telling else ""


if __name__ == "__main__":
    PAGE.write_text(page())
