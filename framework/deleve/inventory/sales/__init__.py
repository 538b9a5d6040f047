"""From a company's sales records to the demand of one item.

The `keys` of `[parameters.sales]` name a table, which is read once into a `ledger` and cut to a
`window` of whole `periods`. Each item's part is its `history`. The `forecast` makes a `demand` of
that, with what the `market` of all items has done, and the answer gets its `doubts`.
"""
