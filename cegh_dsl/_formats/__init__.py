"""Importers: other tools' files, read as data and written as `.cegh` text."""

from .importing import Imported, import_files

__all__ = ["Imported", "import_files"]
