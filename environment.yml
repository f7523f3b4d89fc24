# For conda and mamba. A test keeps this in step with pyproject.toml.
name: rbf-workbench
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - bokeh>=3.7
  - distributed>=2025.5
  - h5netcdf>=1.6
  - h5py>=3.12
  - hatchling>=1.27
  - holoviews>=1.21
  - ipykernel>=6.29
  - jinja2>=3.1
  - jupyterlab>=4.3
  - loky>=3.5
  - markdown-it-py>=3.0
  - mdit-py-plugins>=0.4
  - nbconvert>=7.16
  - numba>=0.62
  - numpy>=2.2
  - packaging>=24
  - pandas>=2.2
  - panel>=1.7
  - papermill>=2.6
  - psutil>=6.0
  - pytest>=8.3
  - pyyaml>=6.0
  - scikit-learn>=1.6
  - scipy>=1.16
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - xarray>=2025.6
  - pip
  - pip:
      - PyNomadBBO>=4.6
      - egobox>=1.0
      - playwright>=1.50
      - ziamath>=0.12
      - -e .
