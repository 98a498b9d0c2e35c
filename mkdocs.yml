site_name: rare-traffic
site_description: How likely is a highway collision that almost never happens?
site_dir: build/site
exclude_docs: "*.py"
hooks: [docs/hooks.py]

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer, search.highlight]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            show_if_no_docstring: false
            members_order: source
            filters: ["!^_"]
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

nav:
  - Start:
      - index.md
      - tutorial.md
      - glossary.md
  - How to:
      - Read a result: estimators.md
      - Bring your own controller: controllers.md
      - Write a behaviour: extending.md
      - Use OpenSCENARIO files: openscenario.md
      - Get a rate per hour from a spreadsheet: data.md
      - Get a rate per km: rates.md
      - Fit drivers to recorded tracks: calibration.md
      - Compare, sweep and solve: studies.md
      - Animate, plot and export: output.md
      - Publish a result: publishing.md
      - Run on a cluster: clusters.md
  - Method:
      - The estimator: method.md
      - Rates and large scenes: method-rates.md
      - Densities and the data's interval: method-data.md
      - The traffic model: model.md
      - validation.md
      - performance.md
  - Reference:
      - Commands: commands.md
      - Python: api.md
      - JSON and compatibility: reference.md
      - Scenario files: scenarios.md
      - Keys by type and range: keys.md
      - roads.md
      - parameters.md
      - Tables of data: tables.md
      - drivers.md
      - OpenSCENARIO support: openscenario-support.md
      - Stored studies: study-format.md
      - architecture.md
