"""Users' files, read into demand and prices.

Exports come in many forms, and few say what they hold. `files` turns bytes into named columns,
`times` works out when each row is, and `demand` and `prices` work out what the values mean. A guess
that could be wrong leaves a note, and an ambiguous file is refused with the flag that settles it.
"""
