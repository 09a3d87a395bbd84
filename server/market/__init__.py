"""The other participants: a seeded background market, and playback of recorded ITCH."""
