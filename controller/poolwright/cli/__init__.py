"""One file a command. They parse and print, and import the numerics only when run."""
