"""Recordings and small tables from local files."""

from systolia.io.description import ChannelDescription, Description
from systolia.io.finding import RecordingFile, files_behind, find_recordings
from systolia.io.reading import describe, read
from systolia.io.table import Table, read_table

__all__ = [
    "ChannelDescription",
    "Description",
    "RecordingFile",
    "Table",
    "describe",
    "files_behind",
    "find_recordings",
    "read",
    "read_table",
]
