# All that RACT depends on. Snakemake gives it to each job under `--sdm conda`. To work in it:
#   conda env create --file envs/environment.yaml && conda activate ract && pip install --no-deps .
name: ract
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python >=3.11
  - c-compiler
  - pip
  - anndata >=0.11
  - fonttools >=4.22
  - formulaic >=1.1
  - h5py >=3.10
  - httpx >=0.27
  - jinja2 >=3.1
  - matplotlib-base >=3.9
  - nibabel >=5.2
  - numpy >=2.0
  - pandas >=2.2
  - psutil >=5.9
  - pyarrow >=17
  - pydantic >=2.8
  - python-calamine >=0.3
  - pyyaml >=6
  - rdata >=1.0
  - rich >=13
  - scipy >=1.13
  - snakemake-executor-plugin-cluster-generic >=1.0.9
  - snakemake-executor-plugin-slurm >=2.8
  - snakemake-interface-logger-plugins >=2.1
  - snakemake-minimal >=9.27,<10
  - tenacity >=9
  - threadpoolctl >=3.5
  - typer >=0.15
