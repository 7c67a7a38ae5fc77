site_name: fritl_bridge
strict: true
use_directory_urls: false  # so that the site opens from a disk
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: readthedocs
  highlightjs: false
hooks: [scripts/manual_site.py]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [scripts/manual_site.py:SpelledOutOptions]
            docstring_style: numpy
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            docstring_section_style: list
            heading_level: 3
            members_order: source
            filters: ["!^_"]
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
nav:
  - Home: index.md
  - Using it:
      - studies.md
      - when-to-use.md
      - data.md
      - rows.md
      - knowledge.md
      - checking.md
      - results.md
      - effects.md
      - bootstrap.md
  - Reference:
      - reference.md
      - command-line.md
      - r.md
      - formats.md
      - engines.md
      - cross-validation.md
      - container.md
  - Method and evidence:
      - method.md
      - paper.md
      - benchmarks.md
  - The project:
      - contributing.md
      - architecture.md
      - licences.md
