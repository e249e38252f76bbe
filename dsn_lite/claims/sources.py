"""Telling a reader which outside files a table was checked from."""

import re
from collections.abc import Iterable

BUILT_NETWORKS = "Parameters are counted in the networks that dsn-lite builds from the paper's description."
_ON_GITHUB = re.compile(
    r"https://(?:github|raw\.githubusercontent)\.com/([^/]+/[^/]+)/(?:archive/)?([0-9a-f]{40})(?:\.zip|/(.+))"
)
_ON_PHYSIONET = re.compile(r"(https://physionet\.org/files/([^/]+)/([^/]+)/)(.+)")
_MOST_NAMED = 8


def describe_sources(addresses: Iterable[str]) -> list[str]:
    """Return a sentence for each repository or data set, with its commit or version and the files that were read."""
    files_by_origin: dict[str, list[str]] = {}
    for origin, file in sorted(map(_origin_and_file, addresses)):
        files_by_origin.setdefault(origin, []).extend([f"`{file}`"] if file else [])
    return [f"{origin}{_listed(files)}." for origin, files in files_by_origin.items()]


def _origin_and_file(address: str) -> tuple[str, str]:
    if found := _ON_GITHUB.fullmatch(address):
        repository, commit, file = found.groups("")
        link = f"https://github.com/{repository}/tree/{commit}" if file else address
        return f"{repository} at commit `{commit[:7]}` ({link})", file
    if found := _ON_PHYSIONET.fullmatch(address):
        link, name, version, file = found.groups()
        return f"PhysioNet {name}, version {version} ({link})", file
    return address, ""


def _listed(files: list[str]) -> str:
    if len(files) > _MOST_NAMED:
        return f": {len(files)} files, from {files[0]} to {files[-1]}"
    return f": {', '.join(files)}" if files else ""
