"""Make the problems in ``data/benchmarks``. docs/benchmarks.md gives the commands.

`candidates` draws instances, and `selection` keeps those on which search beats random sampling.
`solves` finds each one's front and bounds, and `volume` turns the bounds into one on hypervolume.
`store` writes the files, and `manual` the table of problems.
"""
