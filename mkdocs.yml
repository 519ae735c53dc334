site_name: Ecotone
strict: true
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
validation:
  anchors: warn
  omitted_files: warn
nav:
  - index.md
  - install.md
  - tutorial.md
  - Findings: [mean-field.md, gallery.md, park.md, papers.md]
  - Guide: [models.md, counts.md, equations.md, space.md, rasters.md, shapes.md, files.md, drivers.md, events.md, fire.md, networks.md, rainfall.md, tables.md, pictures.md, sweeps.md, long-runs.md, mesa.md]
  - Lattice and equations: [compare.md, calibration.md, threshold.md, analysis.md, pair.md, measures.md]
  - Built-in models:
      - models/levins.md
      - models/hierarchy.md
      - models/savanna.md
      - models/competition.md
      - models/frailejon.md
      - models/paramo.md
      - models/refuge.md
      - models/forest-gap.md
      - models/arid-vegetation.md
      - models/forest-fire.md
      - models/rock-paper-scissors.md
      - models/predator-prey.md
      - models/succession.md
  - Reference: [running.md, api.md, results.md, limits.md, performance.md, architecture.md]
