"""The commands, one in each file. They import the numerics only when run, so --help is quick."""
