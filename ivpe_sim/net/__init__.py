"""Carrying the protocol's messages between the two parties.

`frames` turns a message into bytes and back. A link carries frames, over TCP in `links`, within one
program in `memory`, or across a simulated network in `faults`. The two `drivers` are trio tasks
that join a verifier or a prover to a link, and `exchange` runs both in one process.

`server` runs a prover for each of many clients. `capacity` decides what it will spend on each, and
`queues` makes them take turns.
"""
