"""A station's monthly rain, from a table with a row for each day, month or year."""

from ecotone._readers.rainfall.record import Rainfall, read

__all__ = ["Rainfall", "read"]
