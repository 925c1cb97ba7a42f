"""Build with `python setup.py build_ext --inplace`."""

from Cython.Build import cythonize
from setuptools import Extension, setup

import revoada as rv

setup(ext_modules=cythonize(Extension("bowl", ["bowl.pyx"], include_dirs=[rv.get_include()])))
