# From the clone:  conda env create -f environment.yml
#                  conda activate monte-carlo-course
#                  coursekit lab notebooks
# Conda supplies Python, and pip the same pinned packages that course.py installs.
name: monte-carlo-course
channels:
  - conda-forge
dependencies:
  - python=3.13
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .[test]
