"""Planes in, report out. The same code runs in CPython and in Pyodide."""
