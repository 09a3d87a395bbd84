"""Reaching the checkout's files, system programs and a venue's metrics."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

from crossbook.clients.factory import order_client

ROOT = Path(__file__).resolve().parents[2]


def program(name):
    path = shutil.which(name)
    if path is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{name} is not installed")
    return path


def run(name, *arguments, **options):
    """What a program that must succeed prints."""
    command = [program(name), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def client(venue, name, **options):
    protocol = venue.server.listeners.endpoints[name].config.protocol
    return order_client(protocol, *venue.login(name), reconnect=False, **options)


class Page:
    """`page["logins_total"]` maps label values, joined in the order of their names, to values."""

    def __init__(self, text):
        self.text = text
        self.families = list(text_string_to_metric_families(text))
        self.samples = [sample for family in self.families for sample in family.samples]

    def __getitem__(self, name):
        found = [each for each in self.samples if each.name == f"crossbook_{name}"]
        series = {" ".join(x.labels[key] for key in sorted(x.labels)): x.value for x in found}
        assert len(series) == len(found), "a series is there twice"
        return series.get("", series)

    def nonzero(self, name):
        return {labels: value for labels, value in self[name].items() if value}


async def scrape(venue, token=None):
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    async with venue.http.get(f"{venue.admin}/metrics", headers=headers) as reply:
        assert reply.status == 200
        return Page(await reply.text())
