"""The elastic code: the mixed (repeat-accumulate) code at any length, rate and prior."""

from gr_twofaced.codes.elastic.budget import symbols_needed
from gr_twofaced.codes.elastic.code import MAX_BITS, MIN_BITS, ElasticCode, symbol_range
from gr_twofaced.codes.elastic.designs import DESIGN_PS

__all__ = ["DESIGN_PS", "MAX_BITS", "MIN_BITS", "ElasticCode", "symbol_range", "symbols_needed"]
