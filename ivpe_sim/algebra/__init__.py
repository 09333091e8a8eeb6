"""Finite fields, polynomials and folding."""
