"""Replacing some fields of every line, as between words and their ids."""

import logging
import re
from collections.abc import Iterator, Mapping

from pyhwr.base.errors import InputError
from pyhwr.base.files import split_fields
from pyhwr.formats.keyed import keyed_lines, read_symbols

log = logging.getLogger(__name__)


def parse_fields(fields: str) -> slice:
    """Fields as `cut` names them, counted from 1: `5`, `2-`, `2-4` or `-4`."""
    match = re.fullmatch(r"([1-9][0-9]{0,8})?(-?)([1-9][0-9]{0,8})?", fields)
    if not fields or not match or (match[3] and int(match[3]) < int(match[1] or 1)):
        raise InputError(f"-f takes fields such as 5, 2- or 2-4, counted from 1, not {fields!r}.")
    last = match[3] if match[2] else match[1]
    return slice(int(match[1] or 1) - 1, int(last) if last else None)


def colon_list(text: str | None, option: str) -> list[int]:
    """The numbers of an option such as Kaldi's `--skip-dims=0:5`."""
    if text and not re.fullmatch("[0-9]{1,9}(:[0-9]{1,9})*", text):
        raise InputError(f"{option} takes numbers such as 0:5, not {text!r}.")
    return [int(field) for field in text.split(":")] if text else []


def map_fields(
    rxfilename: str, fields: slice, mapping: Mapping[str, str], cure: str, default: str | None = None
) -> Iterator[str]:
    """The lines with `fields` replaced. What `mapping` lacks becomes `default`, or else is an error."""
    unknown = []
    for number, key, rest in keyed_lines(rxfilename):
        parts = [key, *split_fields(rest)]
        unknown += [part for part in parts[fields] if part not in mapping]
        if unknown and default is None:
            raise InputError(f"{rxfilename}, line {number} ({key}): {unknown[0][:60]} is not in {cure}")
        parts[fields] = [mapping.get(part, default or "") for part in parts[fields]]
        yield " ".join(parts)
    if unknown:
        log.warning("Replaced %d unknown symbols, first %s, with %s.", len(unknown), unknown[0], default)


def ids_to_symbols(words: str, rxfilename: str, fields: str) -> Iterator[str]:
    symbols = {str(index): symbol for index, symbol in enumerate(read_symbols(words)) if symbol}
    cure = f"{words}. Check that it is the right table, and use -f 2- to pass over keys."
    return map_fields(rxfilename, parse_fields(fields), symbols, cure)


def symbols_to_ids(words: str, rxfilename: str, fields: str, unknown: str | None) -> Iterator[str]:
    """`unknown` is the symbol or id for what the table lacks."""
    ids = {symbol: str(index) for index, symbol in enumerate(read_symbols(words)) if symbol}
    default = None if unknown is None else ids.get(unknown, unknown)
    if default is not None and default not in ids.values():
        raise InputError(f"--map-oov: {unknown} is neither a symbol nor an id of {words}.")
    cure = f"{words}. Give --map-oov=SYMBOL, or use -f 2- to pass over keys."
    return map_fields(rxfilename, parse_fields(fields), ids, cure, default)
