"""The paper's protocol, with no input or output.

Start with `verifier`, which is Algorithm 2, and `prover`, which mirrors it. Each takes one of the
`messages` and returns its replies. `table` is Algorithm 1. `parameters` holds η, c and what follows
from them, and `bounds` the soundness that they give.

The prover asks a `strategy` what to send, and shows it one of the `turns`. The verifier draws from
its `coins`, explains its `rejections`, and tells any observer the `events` of the exchange.
"""
