"""Bytes to cells and back: encodings, CSV, workbooks, numbers and dates."""
