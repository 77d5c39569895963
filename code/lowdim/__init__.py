"""Sparse recovery and matrix completion: the library of the book *Low-Dimensional Models*.

Subpackages load on demand, as in ``from lowdim import lowrank``, so importing this one is free.
"""

__version__ = "0.2.0"
