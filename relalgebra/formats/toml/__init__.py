"""Our own format, which holds any model: takes TOML text and gives a `Model`, and the reverse.

`reader` and `writer` handle the sections of a file. Each of `parameters`, `terms`, `laws` and
`items` reads and writes one kind of entry, from one table of the kinds that there are.
"""
