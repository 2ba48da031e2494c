"""The one table of codes. The link, the lab, the demo and the commands look them up here."""

from gr_twofaced.codes.elastic.entry import Elastic
from gr_twofaced.codes.interface import Code, Uncoded
from gr_twofaced.codes.mixed.entry import Mixed
from gr_twofaced.codes.paper.entries import Map, Ml, Paper

CODES: dict[str, type[Code]] = {
    "uncoded": Uncoded,
    "paper": Paper,
    "map": Map,
    "ml": Ml,
    "mixed": Mixed,
    "elastic": Elastic,
}
