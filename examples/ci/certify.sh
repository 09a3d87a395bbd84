#!/bin/sh
# Certification for any CI server: `certify.sh install`, and then `certify.sh certify [OPTION...]`.
set -eu
here=$(dirname "$0")
venv=${CROSSBOOK_VENV:-.crossbook}

case ${1:-} in
install)
    : "${CROSSBOOK_SOURCE:?set it to a Crossbook wheel, or to a git URL such as git+https://...@TAG}"
    python3 -m venv "$venv"
    "$venv/bin/pip" install --quiet -- "$CROSSBOOK_SOURCE"
    ;;
certify)
    shift
    exec "$venv/bin/crossbook" certify "$here/scenarios" --junit reports/certification.xml "$@"
    ;;
*)
    echo "usage: $0 install | certify [OPTION...]" >&2
    exit 2
    ;;
esac
