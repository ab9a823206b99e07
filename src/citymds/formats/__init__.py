"""Files and Python objects in, files out."""

from citymds.formats.companions import as_data, as_layout, as_weights
from citymds.formats.metadata import read_metadata
from citymds.formats.reader import read
from citymds.formats.writing import coordinates_csv, table_csv

__all__ = ["as_data", "as_layout", "as_weights", "coordinates_csv", "read", "read_metadata", "table_csv"]
