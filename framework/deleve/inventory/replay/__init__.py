"""Rules tried on the sales as they really came.

`trial` does so for one item, with its own rule, the present one and that of a `spreadsheet`. `run`
adds up the items, into a `record` that can be shown as `text` or as a `picture`.
"""
