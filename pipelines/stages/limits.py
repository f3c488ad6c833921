"""What training would refuse once its true runs were made, raised before the first of them.

Each check is the very one that training makes, given what the plan knows of the columns.
"""

from datagen.errors import InputError, within
from datagen.runs.datasets import refuse_inputs_as_outputs
from surrogates.collapse import COLLAPSE, COLLAPSED
from surrogates.domain import Domain
from surrogates.errors import SurrogateError

from ..sources.base_model import base_constants
from ..sources.inverse import SwappedSource
from ..sources.simulated import SimulatedSource
from ..sources.tables.runs import TableSource
from .plan import Plan, Source
from .training import check_installed, refuse_kept_names


def check_training(plan: Plan) -> None:
    """For a study whose surrogates will be trained, as they are unless it is run directly."""
    for name, source in plan.sources.items():
        with within("surrogates", name):
            _check_surrogate(plan, name, source)


def _check_surrogate(plan: Plan, name: str, source: Source) -> None:
    spec, search, domain = plan.study.surrogates[name], plan.searches[name], _domain(source)
    outputs = [output for output in source.outputs or () if output != spec.censored]
    refuse_kept_names(source.inputs, [each for each in outputs if each != COLLAPSED], [COLLAPSE] * source.can_collapse)
    simulated = source.forward if isinstance(source, SwappedSource) else source
    if isinstance(simulated, SimulatedSource):
        refuse_inputs_as_outputs(simulated.inputs, simulated.outputs or ())
        if not simulated.has_all_runs(plan.study.seed, plan.builder.store.datasets_folder):
            check_installed(search)  # with all runs at hand, it may be registered already
    if (base := plan.base(name, plan.sources)) is not None:
        held = {**plan.variables.constants, **source.defaults, **dict(source.pinned)}
        with within("base"):
            base_constants(base, domain, {key: value for key, value in held.items() if value is not None})
    # As modes, curves are learned without the input that they run along.
    fewest_inputs = len(domain.encoded_names) - (0 if spec.censored else len(source.along))
    try:
        search.check_inputs(fewest_inputs)
    except SurrogateError as error:
        raise InputError(str(error), ("params",) if spec.params else ()) from None


def _domain(source: Source) -> Domain:
    """With the names and kinds of the inputs. Their ranges have no bearing here."""
    if isinstance(source, TableSource):
        kinds = {name: sorted(set(source.frame[name])) for name in source.kinds}
    else:
        kinds = (source.forward if isinstance(source, SwappedSource) else source).box.kinds
    return Domain(dict.fromkeys(source.inputs, (0.0, 1.0)), kinds=kinds)
