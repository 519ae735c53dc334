"""Networks from patch tables, lists of links, GraphML, shapes and rasters."""

from ecotone._readers.networks.files import read as read
