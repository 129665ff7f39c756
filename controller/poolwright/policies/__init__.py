"""The rules that turn a forecast into pool sizes."""
