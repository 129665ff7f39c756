"""Charts and the HTML report. Only this package needs the `report` extra."""
