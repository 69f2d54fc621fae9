# Binder reads this file and ignores the one in the root. postBuild installs leenb itself.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - anywidget>=0.9
  - ipykernel>=7.1
  - ipywidgets>=8.1
  - jupyterlab>=4.2
  - numba>=0.61
  - numpy>=2.0
  - papermill>=2.6
  - plotly>=6.1
  - scipy>=1.15
  - tqdm>=4.66
  - webcolors>=24.11
  - pip
