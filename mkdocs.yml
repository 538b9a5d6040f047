site_name: deleve
site_description: Solve Markov decision processes in their own terms, with bounds
site_dir: build/site
strict: true
use_directory_urls: false
hooks: [docs/site_hook.py]
extra_css: [docs/site.css]
theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 2
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
nav:
  - Home: README.md
  - Ways in:
      - docs/sales.md
      - docs/modelling.md
      - docs/from-other-tools.md
      - docs/plugins.md
  - Using it:
      - docs/commands.md
      - docs/specs.md
      - docs/distributions.md
      - docs/objectives.md
      - docs/reports.md
      - docs/batches.md
  - Models:
      - docs/inventory.md
      - periodic-review: plugins/periodic-review/README.md
      - backorders: plugins/backorders/README.md
      - lost-sales: plugins/lost-sales/README.md
      - lot-production: plugins/lot-production/README.md
      - production-rate: plugins/production-rate/README.md
      - replacement: plugins/replacement/README.md
      - claims: plugins/claims/README.md
      - events: plugins/events/README.md
      - markov: plugins/markov/README.md
  - Building in Python:
      - docs/plugin-parts.md
      - docs/continuous.md
  - Reference:
      - deleve: docs/reference/deleve.md
      - deleve.plugin: docs/reference/plugin.md
      - deleve.inventory: docs/reference/inventory.md
      - deleve.testing: docs/reference/testing.md
  - Background:
      - docs/method.md
      - docs/glossary.md
      - docs/benchmarks.md
      - docs/development.md
