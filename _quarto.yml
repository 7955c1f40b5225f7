# The site's title and sidebar. `make docs` reads them from here too.
project:
  type: website
  output-dir: _site
  render:
    - nbs/**/*.ipynb
    - CONTRIBUTING.md

execute:
  enabled: false

format:
  html:
    toc: true

website:
  title: modsel
  sidebar:
    style: docked
    contents:
      - nbs/index.ipynb
      - section: Tutorials
        contents: nbs/tutorials/*.ipynb
      - section: Model averaging
        contents: nbs/averaging/*.ipynb
      - section: Subset selection
        contents: nbs/selection/*.ipynb
      - section: Penalised regression
        contents: nbs/penalized/*.ipynb
      - section: Ranking variables
        contents: nbs/ranking/*.ipynb
      - section: Inference
        contents: nbs/inference/*.ipynb
      - section: Change-points
        contents: nbs/changepoints/*.ipynb
      - section: Time series
        contents: nbs/timeseries/*.ipynb
      - section: Studies
        contents: nbs/studies/*.ipynb
      - section: Data
        contents: nbs/datasets/*.ipynb
      - section: Reading files
        contents: nbs/files/*.ipynb
      - section: Internals
        contents:
          - nbs/core/*.ipynb
          - nbs/regression/*.ipynb
          - nbs/interactive/*.ipynb
      - section: Reference
        contents:
          - nbs/api.ipynb
          - nbs/upgrading.ipynb
          - CONTRIBUTING.md
