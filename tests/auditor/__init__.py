"""A check of the engine against the rule text, from what members and the feed are told alone.

It shares no logic with the engine: it imports the formats of commands and events, and no more.
"""
