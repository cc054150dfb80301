site_name: gradipm
site_description: Interior-point convex optimisation from barrier gradients alone
use_directory_urls: false  # So that the pages also open from local files.

theme:
  name: material
  font: false  # The site loads nothing from other hosts.
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - navigation.tabs
    - toc.follow
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
extra_css: [theme/extra.css]
hooks: [docs/theme/hooks.py]
exclude_docs: |
  theme/*.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 2

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [core, barriers, linalg_backends, plugins]
          options:
            allow_inspection: false
            extensions: [docs/theme/docstrings.py]
            filters: ["!^_"]
            group_by_category: false
            line_length: 88
            members_order: [__all__, source]
            merge_init_into_class: true
            separate_signature: true
            show_attribute_values: false
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_overloads: false
            show_root_toc_entry: false
            show_signature_annotations: true
            show_source: false
            show_symbol_type_heading: true

nav:
  - Start:
      - Overview: index.md
      - python.md
      - cvxpy.md
      - command-line.md
  - Examples:
      - examples/hyperbolicity-cone.md
      - examples/optimal-design.md
      - examples/proved-bound.md
      - examples/precision-study.md
      - examples/membership-set.md
  - Guides:
      - Solving:
          - verdicts.md
          - Choosing a method: choosing.md
          - presolve.md
          - precision.md
          - proofs.md
      - Extending:
          - writing-a-barrier.md
          - sampling.md
          - writing-a-backend.md
          - writing-a-preconditioner.md
  - Reference:
      - barriers.md
      - abilities.md
      - file-formats.md
      - output.md
      - benchmarks.md
      - glossary.md
      - API:
          - gradipm: api/gradipm.md
          - gradipm.abilities: api/gradipm-abilities.md
          - gradipm.testing: api/gradipm-testing.md
          - gradipm_barriers: api/gradipm-barriers.md
          - gradipm_backends: api/gradipm-backends.md
          - gradipm_cvxpy: api/gradipm-cvxpy.md
  - Internals:
      - development.md
      - method.md
      - blocks.md
      - presolve-steps.md
      - verifier.md
      - sampler.md
      - paper.md
      - studies.md
