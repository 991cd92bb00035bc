# The settings of Zensical, which builds the site: make docs
site_name: ato-gym
site_description: A Gymnasium benchmark for assemble-to-order inventory systems
docs_dir: build/manual # docs/site/assemble.py fills it
site_dir: site
# Links name files, so that the site also opens straight from the disk. Only search needs a server.
use_directory_urls: false
extra_css: [site/style.css]

theme:
  font: false # the site fetches nothing from other hosts
  features: [content.code.copy, navigation.footer, navigation.tabs, search.highlight]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default }
    - { media: "(prefers-color-scheme: dark)", scheme: slate }

markdown_extensions:
  - tables
  - toc: { permalink: true, toc_depth: 3 }
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - docs.site.typesetting:Typesetting

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: null # they are Markdown
            heading_level: 3
            members: false # each page names those that are public
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_overloads: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            signature_crossrefs: true

nav:
  - Home: index.md
  - Tutorials:
      - For researchers: tutorials/researcher.md
      - For planners: tutorials/planner.md
  - How-to:
      - how-to/choose-environment.md
      - how-to/own-trainer.md
      - how-to/train.md
      - how-to/own-policy.md
      - how-to/own-system.md
      - how-to/many-systems.md
      - how-to/order-history.md
      - how-to/benchmark.md
      - how-to/sweeps.md
      - how-to/figures.md
      - how-to/clusters.md
      - how-to/daily-plan.md
      - how-to/extend.md
  - Explanation:
      - explanation/model.md
      - explanation/features.md
      - explanation/policies.md
      - explanation/learners.md
      - explanation/scores.md
      - Bounds:
          - explanation/bounds.md
          - The multistage bound, and C*: explanation/bounds/multistage.md
          - explanation/bounds/split.md
          - explanation/bounds/dual.md
          - explanation/bounds/item-by-item.md
          - explanation/bounds/lost-sales.md
          - explanation/bounds/optimum.md
      - explanation/forecast.md
      - explanation/architecture.md
  - Reference:
      - reference/public-names.md
      - reference/glossary.md
      - reference/environments.md
      - reference/policies.md
      - reference/systems.md
      - Python:
          - reference/python/systems.md
          - reference/python/states.md
          - reference/python/scoring.md
          - reference/python/bounds.md
          - reference/python/baselines.md
          - reference/python/agents.md
          - reference/python/benchmark.md
          - reference/python/plots.md
          - reference/python/planning.md
          - reference/python/environments.md
      - reference/commands.md
      - reference/tables.md
      - reference/exports.md
      - reference/order-list.md
      - Settings: reference/settings.md
      - reference/formats.md
  - Results: results.md
  - Contributing: contributing.md
