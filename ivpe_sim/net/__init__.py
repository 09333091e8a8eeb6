"""Frames, links and the trio tasks that carry the protocol over them."""
