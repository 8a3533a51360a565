site_name: duckcop
site_description: Market and credit risk inside DuckDB
strict: true
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false  # it would come from another host
extra_css: [site.css]
markdown_extensions:
  - toc: {permalink: true}
hooks: [tooling/site_hooks.py]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
