"""One farm for each ScaledPool object, and its status."""
