"""Dynare's .mod language: read it into a `Specification`, and write one out."""
