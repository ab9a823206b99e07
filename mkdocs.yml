site_name: citymds
site_description: Multidimensional scaling with city-block distances
use_directory_urls: false # so that the site also opens from the disk
exclude_docs: "*.py"
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # the site asks nothing of other hosts
  features: [navigation.sections, navigation.footer, content.code.copy]
markdown_extensions:
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            merge_init_into_class: true
            docstring_section_style: list
            filters: ["!^_", "!^(adopting|table|whole_map_table|.*_table|notes)$"]

nav:
  - Start here: index.md
  - Installing: install.md
  - The terms: terms.md
  - Coming from other tools: other-tools.md
  - Walkthroughs: [walkthroughs/ratings.md, walkthroughs/affinities.md, walkthroughs/community.md]
  - Reports and figures: [report.md, plots.md, notebooks.md]
  - Your data: [formats.md, features.md, subjects.md]
  - Finding a map: [fitting.md, levels.md, geometry.md, results.md]
  - Judging a map: [diagnostics.md, stability.md]
  - For programs: [estimator.md, api.md, large.md, cluster.md]
  - How the searches work: [methods.md, auto.md, meal.md, exact.md]
  - Benchmarks:
      - Overview: benchmarks/README.md
      - benchmarks/report.md
      - benchmarks/search.md
      - benchmarks/unseen.md
      - benchmarks/meal.md
      - benchmarks/exact.md
      - benchmarks/levels.md
      - benchmarks/minkowski.md
      - benchmarks/compare.md
      - benchmarks/subjects.md
      - benchmarks/large.md
      - benchmarks/stability.md
      - benchmarks/reading.md
      - benchmarks/rectangles.md
  - development.md
