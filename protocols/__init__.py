"""Message layouts and session state machines: bytes in, messages out, and back."""
