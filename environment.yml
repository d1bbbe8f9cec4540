# The conda route: `conda env create -f environment.yml`, activate it, then `pip install -e .`.
# A test keeps this list in step with pyproject.toml.
name: nlpricing
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11
  - pip
  - charset-normalizer>=3.3
  - jinja2>=3.1
  - jsonschema>=4.20
  - markdown-it-py>=3
  - matplotlib>=3.9
  - narwhals>=1.30
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2
  - pooch>=1.8
  - pyarrow>=17
  - pyreadstat>=1.2.8
  - pyyaml>=6.0
  - rich>=13
  - scipy>=1.13
  - seaborn>=0.13.2
  - snakemake>=9.10
  - snakemake-executor-plugin-slurm>=2.0
  - statsmodels>=0.14.2
  - typer>=0.15
  - xlrd>=2.0
