# For Binder and for conda. docs/classroom.md says how to use it.
name: scmo
channels:
  - conda-forge
dependencies:
  - python=3.11 # Binder does not read a range of versions, and would start from Python 3.10
  - pip
  - pip:
      - --constraint requirements.lock
      - --editable .
      - notebook>=7 # Binder brings its own, which must be made to fit the lock's JupyterLab
