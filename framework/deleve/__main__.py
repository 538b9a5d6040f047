"""`python -m deleve` is the `deleve` command."""

from deleve.cli import main

if __name__ == "__main__":
    main()
