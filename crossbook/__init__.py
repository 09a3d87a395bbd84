"""Crossbook: a Nasdaq equities exchange simulator. Not affiliated with Nasdaq.

The public Python API is `crossbook.clients.__all__`, with the pytest plugin's `crossbook` fixture,
marker and ini option. Every other module and name is internal, and may change in any release.
"""

import os

__version__ = "0.1.0"

if os.path.isfile(os.path.join(__path__[0], "engine")):  # a checkout with no symbolic links
    __path__.append(os.path.dirname(__path__[0]))
