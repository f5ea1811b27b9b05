site_name: trajcore
site_description: From recorded runs of a task, find a cheaper run that can really be performed.
theme: readthedocs
exclude_docs: |
  example_plugin/
  *.py

nav:
  - Tutorial: index.md
  - Using it:
      - problem-file.md
      - formulas.md
      - costs.md
      - files.md
      - recipes.md
      - alignment.md
      - command-line.md
      - report.md
      - trust.md
      - from-the-data.md
      - posterior.md
      - solvers.md
  - Embedding it:
      - embedding.md
      - pyrotor.md
      - reference.md
  - Extending it:
      - plugins.md
      - architecture.md
  - The method:
      - method.md
      - paper.md
      - performance.md
  - glossary.md

validation:
  omitted_files: warn
  anchors: warn

markdown_extensions:
  - pymdownx.superfences
  - pymdownx.snippets:
      check_paths: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src, plugins]
          options:
            show_source: false
            show_root_heading: true
            show_bases: false
            members_order: source
            filters: ["!^_"]
