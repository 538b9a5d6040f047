"""One spec solved for each row of a table.

`run` reads the `items` by their `header`, has `dispatch` deal a `job` out to an executor, and keeps
the `answers` in a `journal` until all are in. Each task of the executor hands its rows to a
`child` process, one of its `children`.
"""
