# Copy this to .github/workflows/certify.yml, and certify.sh and scenarios/ to ci/.
# Set the repository variable CROSSBOOK_SOURCE to a wheel's path or URL, or to git+https://...
name: Certification
on: [push, pull_request]
permissions:
  contents: read
jobs:
  certify:
    runs-on: ubuntu-latest
    timeout-minutes: 10
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: sh ci/certify.sh install
        env:
          CROSSBOOK_SOURCE: ${{ vars.CROSSBOOK_SOURCE }}
      - run: sh ci/certify.sh certify
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: certification
          path: reports/certification.xml
