"""Bytes to cells and back: encodings, CSV, workbooks, numbers and dates.

A table is read in this order:

1. `text` finds the file and its encoding.
2. `rows` opens it, as `delimited` text or as a `workbook`, and has `header` find where it starts.
3. `contents` gathers the rows into `coded` columns. A regular text file takes the short cut of
   `splitting`.
4. `table` reads a column when it is asked for, as numbers (`cells`, `convention`) or as `dates`.
   `summaries` keeps rows of totals out.

`writing` and `sheets` go the other way, and `umb` has the files of Storm and PRISM.
"""
