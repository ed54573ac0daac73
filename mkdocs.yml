site_name: effpost
site_description: Radius-ratio posteriors for faint transiting planets
strict: true
use_directory_urls: false # so that the built site also opens from a disk
theme:
  name: readthedocs
  highlightjs: false # it would be fetched from another site
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions:
  - tables
  - toc:
      permalink: true
extra_css: [tables.css]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
            docstring_section_style: list
            inherited_members: true
            members_order: source
            filters: ["!^_"]
            show_root_heading: true
            show_source: false
nav:
  - index.md
  - tutorial.md
  - glossary.md
  - Using it:
      - inputs.md
      - downloads.md
      - timing.md
      - assumptions.md
      - vetting.md
      - papers.md
      - batch.md
      - occurrence.md
  - Reference:
      - commands.md
      - outputs.md
      - warnings.md
      - api.md
      - reference/inputs.md
      - reference/fitting.md
      - reference/populations.md
      - reference/stages.md
  - How it works:
      - method.md
      - noise.md
      - backends.md
      - validation.md
      - performance.md
      - architecture.md
