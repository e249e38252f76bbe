"""Fetching public data: the manifest of small files, the hosts, transfers, unpacking and verification."""
