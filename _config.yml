title: Measuring Child Mortality
author: the underfive developers
copyright: "2026"
only_build_toc_files: true

# Papermill has executed the chapters by the time they get here.
execute:
  execute_notebooks: "off"

bibtex_bibfiles: [references.bib]

parse:
  myst_enable_extensions: [dollarmath]

html:
  favicon: _static/icon.svg
  use_multitoc_numbering: false

sphinx:
  config:
    # In place of Jupyter Book's own list, in which sphinx_thebe breaks every page's scripts.
    extensions:
      - jupyter_book
      - myst_nb
      - sphinx_book_theme
      - sphinx_comments
      - sphinx_copybutton
      - sphinx_external_toc
      - sphinxcontrib.bibtex
      - underfive.builder.citation_style
      - sphinx-mathjax-offline
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
    html_context:
      default_mode: auto
    autodoc_typehints: none
    bibtex_reference_style: and_others
    bibtex_default_style: plain
    default_role: code
    html_copy_source: false
    html_show_sourcelink: false
    myst_heading_anchors: 3
    napoleon_use_ivar: true
    napoleon_use_param: false
    napoleon_use_rtype: false
    nb_render_markdown_format: myst
    html_theme_options:
      # The sidebar has a search button already.
      navbar_persistent: []
      use_download_button: false
      home_page_in_toc: true
      search_bar_text: Search the book
