"""`python -m crossbook.health READY_FILE`: a container's health check, with no slow imports."""

import json
import sys
from contextlib import closing
from http.client import HTTPConnection, HTTPException
from pathlib import Path


def trouble(ready_file: Path) -> str | None:
    try:
        address = json.loads(ready_file.read_bytes())["admin"].removeprefix("http://")
        with closing(HTTPConnection(address, timeout=4)) as http:
            http.request("GET", "/healthz")
            status = http.getresponse().status
    except (OSError, HTTPException, ValueError, KeyError) as error:
        return f"the venue is not ready: {error}"
    return None if status == 200 else f"the venue answered {status}"


if __name__ == "__main__":
    sys.exit(trouble(Path(sys.argv[1])) if len(sys.argv) == 2 else __doc__)
