"""`init`: the verifier's one-time work, into a file."""

import shutil
from pathlib import Path

import attrs
from attrs.converters import optional

from ivpe_sim.algebra.polynomials import SparsePolynomial
from ivpe_sim.delegation.table_files import save_table
from ivpe_sim.disk import check_target
from ivpe_sim.errors import InputError
from ivpe_sim.inputs import options
from ivpe_sim.inputs.options import Progress
from ivpe_sim.inputs.sources import RandomPolynomial, Source, materialise, source_of
from ivpe_sim.planning.choosing import DEFAULT_BITS, Search
from ivpe_sim.protocol.parameters import Parameters
from ivpe_sim.runs.defaults import memory_for_table
from ivpe_sim.runs.keywords import takes
from ivpe_sim.runs.settings import PolynomialSettings


@attrs.frozen(eq=False, slots=False, kw_only=True)
class InitSettings(PolynomialSettings):
    """A table to build.

    Args:
        out: The table file to write. It replaces an older table, but no other kind of file.
        bits: The soundness for which η and c are chosen, if they are left out. The default is 40.
        workers: The number of threads. The default is one for each core.
        progress: A function that is called from time to time with the share that is done.
    """

    out: Path = attrs.field(converter=options.path_of)
    bits: int | None = attrs.field(default=None, converter=optional(options.bits_of))
    workers: int = attrs.field(default=None, converter=options.workers_of)
    progress: Progress = attrs.field(default=None, converter=options.progress_of)


@takes(InitSettings)
def init(settings: InitSettings) -> Parameters:
    """Build the verifier's table, and write it to a file.

    Where η and c are left out, they are the first choice of `plan`.

    Returns:
        The parameters that the table was built for.
    """
    check_target(settings.out)
    source = storable_source(settings)
    terms = len(source.coefficients) if isinstance(source, SparsePolynomial) else None
    bits = settings.bits or DEFAULT_BITS
    room = min(shutil.disk_usage(settings.out.parent).free, memory_for_table(source.field))
    search = Search(source.field, source.shape, settings.eta, settings.c, bits, terms)
    parameters = search.best(room)
    save_table(settings.out, materialise(source), parameters, settings.workers, settings.progress)
    return parameters


def storable_source(settings: PolynomialSettings) -> Source:
    source = source_of(settings.poly, settings.d, settings.field, settings.order, settings.seed)
    if isinstance(source, RandomPolynomial) and source.sparse:
        raise InputError(
            "no table fits for more than 2^28 random coefficients; take a smaller --d, "
            "or a sparse polynomial such as --poly 'x^(2^40)+5'"
        )
    return source
