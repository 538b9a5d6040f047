"""Draw the pictures that the README and the manual show: python docs/make_pictures.py"""

from pathlib import Path

import deleve

DOCS = Path(__file__).parent
PICTURES = {
    "backorders.png": "backorders.toml",
    "claims.png": "bonus_malus.toml",
    "production_rate.png": "production_rate.toml",
}


def main() -> None:
    for picture, spec in PICTURES.items():
        deleve.solve(DOCS.parent / "specs" / spec).save(DOCS / "pictures" / picture)


if __name__ == "__main__":
    main()
