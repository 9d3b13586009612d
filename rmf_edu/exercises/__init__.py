"""Instant feedback on the course's exercises. The module `nb04` holds the keys for notebook 04, and so on."""

from .feedback import check

__all__ = ["check"]
