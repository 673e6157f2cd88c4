# The manual as a site. `mkdocs serve` shows it, and `mkdocs build --strict` writes it to site/.
site_name: simwds
site_description: Monte Carlo simulation of the reliability of water supply systems
use_directory_urls: false
hooks: [docs/tools/site_pages.py]
watch: [README.md, validation]

theme:
  name: material
  font: false # Its fonts would come from another host.
  icon:
    logo: material/water
  features: [content.code.copy, navigation.footer, navigation.indexes, search.highlight]

plugins:
  - search

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}} # The anchors that GitHub makes.

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

# Paths are from the root of the repository. A page is listed under its own first heading.
nav:
  - Home: README.md
  - Tutorials:
      - docs/tutorial.md
      - docs/guide.md
      - docs/waterworks.md
      - docs/renewal-tutorial.md
  - How-to guides:
      - Describe a system:
          - docs/operation.md
          - docs/plants.md
          - docs/standby.md
          - docs/maintenance.md
          - docs/gis.md
          - docs/extended.md
          - docs/valves.md
          - docs/costs.md
      - Use your records:
          - docs/fitting-laws.md
          - docs/fitting-breaks.md
          - docs/pipe-rates.md
          - docs/fitting-doubt.md
      - Decide:
          - docs/compare.md
          - docs/rank.md
          - docs/renew.md
          - docs/shutdown.md
      - Test an answer:
          - docs/doubt.md
          - docs/sensitivity.md
          - docs/stress.md
          - docs/sweeps.md
          - docs/approximations.md
          - docs/papers.md
      - Run for long:
          - docs/steady.md
          - docs/long-runs.md
      - Share a result:
          - docs/terminal.md
          - docs/report.md
          - docs/outputs.md
  - Reference:
      - docs/commands.md
      - docs/scenarios.md
      - docs/networks.md
      - docs/measures.md
      - docs/python.md
      - docs/tables.md
      - docs/epanet.md
      - docs/limits.md
      - docs/glossary.md
  - Explanation:
      - docs/rules.md
      - docs/formulas.md
      - docs/pressure.md
      - docs/performance.md
      - docs/tour.md
      - Validation:
          - validation/README.md
          - validation/kolowrocki.md
          - validation/kwietniewski.md
          - validation/guzynin.md
          - validation/dawidowicz.md
          - validation/zimoch.md
          - validation/kitchener.md
          - validation/published.md
          - validation/extended.md
          - validation/coverage.md
          - validation/calibration.md
