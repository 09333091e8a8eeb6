"""The interactive proof as synchronous state machines: no input, no output."""
