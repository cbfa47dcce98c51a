"""One model at each value of a setting."""

from pydantic import ValidationError

from trackfolio.constraints import Constraints
from trackfolio.data.errors import InputError
from trackfolio.data.fields import changed
from trackfolio.data.market import Market
from trackfolio.solvers.control import Control
from trackfolio.solving.advice import request_warnings
from trackfolio.solving.request import Model
from trackfolio.studies.nesting import carry_forward
from trackfolio.studies.parts import JobKind, Output, Part
from trackfolio.studies.results import FrontierPoint, FrontierResult
from trackfolio.studies.specs import FrontierRequest, FrontierSpec, Sweep
from trackfolio.studies.trials import Batch, ran_in_full, warnings_of
from trackfolio.studies.windows import plain_model

USUAL_HOLDOUT = 0.25
FEWEST_PERIODS_TO_SPLIT = 8
# A larger value of these only ever allows more portfolios.
NESTED = ("max_assets", "max_turnover", "max_trades", "max_tracking_error", "max_active_weight")
COUNTS = ("max_assets", "max_trades")


def _values(spec: FrontierSpec) -> list[float]:
    return sorted(set(spec.sweep.values))


def _holdout(market: Market, spec: FrontierSpec) -> float | None:
    if spec.holdout is not None or spec.schedule:
        return spec.holdout or None
    scenarios = getattr(spec.objective, "probabilities", None)
    return None if scenarios or market.periods < FEWEST_PERIODS_TO_SPLIT else USUAL_HOLDOUT


def _at_limit(model: Model, name: str | None, value: float) -> Model:
    """The model with another value for a group or linear limit."""
    for field in ("groups", "linear"):
        bands = list(getattr(model.constraints, field))
        for place, band in enumerate(bands):
            if band.name == name:
                side = "min" if band.max is None else "max"
                bands[place] = changed(band, **{side: value})
                return changed(model, constraints=changed(model.constraints, **{field: bands}))
    raise InputError("sweep.name must be that of a group or a linear limit", "sweep.name")


def _at(model: Model, sweep: Sweep, value: float) -> Model:
    parameter = sweep.parameter
    if parameter == "limit":
        return _at_limit(model, sweep.name, value)
    field = "constraints" if parameter in Constraints.model_fields else "objective"
    owner = getattr(model, field)
    if parameter not in type(owner).model_fields:
        raise InputError(
            f"the {model.objective.type} objective has no {parameter} to sweep: loss_aversion "
            "belongs to rms and prospect, tradeoff to enhanced, risk_tolerance to mean_variance, "
            "risk_aversion to utility",
            "sweep.parameter",
        )
    setting = int(value) if parameter in COUNTS and value == int(value) else value
    try:
        type(owner).model_validate({parameter: setting})
    except ValidationError as error:
        rule = error.errors()[0]["msg"].lower()
        raise InputError(f"{parameter} cannot be {value:g}: {rule}", "sweep.values") from None
    return changed(model, **{field: changed(owner, **{parameter: setting})})


def batch_of(market: Market, spec: FrontierSpec) -> Batch:
    model = changed(plain_model(spec), holdout=_holdout(market, spec))
    models = [_at(model, spec.sweep, value) for value in _values(spec)]
    return Batch.of(market, models, spec.schedule)


def check(market: Market, spec: FrontierSpec) -> None:
    """An impossible point is part of the picture. A frontier of nothing else is refused."""
    batch, refusals = batch_of(market, spec), []
    batch.check_size()
    for model in reversed(batch.models):
        try:
            return batch.check(model)
        except InputError as refusal:
            refusals.append(refusal)
            if refusal.field != "constraints" or spec.sweep.parameter in NESTED:
                break
    raise refusals[0]


def plan(market: Market, spec: FrontierSpec) -> list[Part]:
    return batch_of(market, spec).plan()


def run(
    market: Market, spec: FrontierSpec, index: int, needed: dict[int, Output], control: Control
) -> Output:
    return batch_of(market, spec).run(index, needed, control)


def gather(market: Market, spec: FrontierSpec, outputs: list[Output | None]) -> FrontierResult:
    batch, values, parameter = batch_of(market, spec), _values(spec), spec.sweep.parameter
    label = (parameter == "limit" and spec.sweep.name) or parameter
    solves = batch.solves(outputs)
    trials = batch.trials(carry_forward(batch, solves) if parameter in NESTED else solves)
    return FrontierResult(
        complete=ran_in_full(solves),
        parameter=label,
        points=[FrontierPoint(**dict(t), value=v) for t, v in zip(trials, values, strict=True)],
        warnings=[
            *request_warnings(market, spec),
            *warnings_of(trials, [f"{label} {value:g}" for value in values]),
        ],
    )


FRONTIER = JobKind(
    name="frontier",
    summary="Trace error against a setting",
    spec=FrontierSpec,
    request=FrontierRequest,
    result=FrontierResult,
    check=check,
    plan=plan,
    run=run,
    gather=gather,
)
