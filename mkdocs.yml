site_name: duckcop
site_description: Market and credit risk inside DuckDB
strict: true
use_directory_urls: false
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, search.highlight]
markdown_extensions:
  - pymdownx.superfences
  - toc: {permalink: true}
hooks: [tooling/site_hooks.py]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
