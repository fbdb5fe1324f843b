"""Holding the direct decoder of compact RINEX against the `hatanaka` package."""

from dataclasses import replace

from iono_pipeline.errors import InputError
from iono_pipeline.formats.compact import parse_expanded
from iono_pipeline.formats.compact_parser import CompactParser, IrregularError
from iono_pipeline.gnss.signals import SYSTEMS


def spelled_out(file):
    tables = [
        (system, table.codes, *(part.tobytes() for part in (table.time_s, table.satellite, table.values, table.flags)))
        for site in file.sites
        for system, table in site.observations.items()
    ]
    return vars(replace(file, sites=[vars(replace(site, observations=None)) for site in file.sites])), tables


def decodes_directly(data, systems=SYSTEMS, kinds=""):
    """Whether the direct decoder takes the file. If it does, every bit must be as the package gives it."""
    try:
        direct = CompactParser(data, systems, kinds).parse()
    except (IrregularError, InputError):
        return False
    assert spelled_out(direct) == spelled_out(parse_expanded(data, systems, kinds))
    return True
