"""Finite fields, polynomials, folding and the honest prover's arithmetic.

`field` says what every field offers, and `fields` makes the prime fields and their extensions.
`polynomials` holds coefficients, `folding` is the paper's fold, and `evaluators` finds the true
values of every round. All of them work on NumPy arrays, in the forms that `arrays` describes.

A field hands each operation on arrays to one of two engines. `exact` uses Python objects, and
serves small jobs. `compiled` calls machine code, which is made for that very field from three
parts: the loops in `kernels`, the field's way to multiply and reduce in `rules`, and the
generator in `codegen`.
"""
