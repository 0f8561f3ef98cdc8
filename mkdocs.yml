site_name: pvlab
use_directory_urls: false  # so that the built pages open from a folder
theme:
  name: readthedocs
  highlightjs: false  # nothing is fetched from the network
  navigation_depth: 2
extra_css: [manual.css]
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions:
  - toc: {permalink: true, toc_depth: 3}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            show_root_heading: true
            show_source: false
            show_labels: false
            show_attribute_values: false
            separate_signature: true
            show_if_no_docstring: true
            filters: ["!^_"]
nav:
  - index.md
  - Tutorial:
      - tutorial/first-run.md
  - How-to guides:
      - how-to/technician.md
      - how-to/many-runs.md
      - how-to/check-standard.md
      - how-to/set-up-a-bench.md
      - how-to/calibrate.md
      - how-to/several-cells.md
      - how-to/track.md
      - how-to/analyze-files.md
      - how-to/report.md
      - how-to/export.md
      - how-to/translate.md
      - how-to/python.md
      - how-to/pymeasure.md
      - how-to/own-driver.md
      - how-to/contribute.md
  - Reference:
      - reference/warnings.md
      - reference/glossary.md
      - reference/commands.md
      - reference/recipes.md
      - reference/bench-file.md
      - reference/drivers.md
      - reference/reading-files.md
      - reference/results.md
      - reference/run-file.md
      - reference/simulator.md
      - reference/models.md
      - reference/python.md
  - Explanation:
      - explanation/method.md
      - explanation/safety.md
      - explanation/analysis.md
      - explanation/uncertainty.md
      - explanation/validation.md
      - explanation/papers.md
      - explanation/performance.md
      - architecture.md
