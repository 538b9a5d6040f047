"""The Unified Markov Binary format of Storm and PRISM, in version 1.

A file is a tar archive, perhaps compressed, of `index.json` and flat little-endian arrays. A state
has choices, and a choice has branches, each with a target and a probability. The specification is
at https://github.com/pmc-tools/umb.
"""
