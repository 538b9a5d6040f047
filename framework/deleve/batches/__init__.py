"""One spec solved for each row of a table.

`run` takes the `items` of a table by their `header`, or those of the spec's own `catalogue`. In
`answering`, `dispatch` deals a `job` out to an executor, and a `journal` keeps the answers until
all are in. Each task of the executor hands its rows to a `child` process, one of its `children`.
"""
