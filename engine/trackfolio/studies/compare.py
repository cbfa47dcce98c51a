"""Several models or solvers on the same data."""

from trackfolio.data.errors import InputError
from trackfolio.data.fields import changed
from trackfolio.data.market import Market
from trackfolio.solvers.control import Control
from trackfolio.solving.advice import request_warnings
from trackfolio.studies.parts import JobKind, Output, Part
from trackfolio.studies.results import CompareResult, CompareRow
from trackfolio.studies.specs import CompareRequest, CompareSpec, Variant
from trackfolio.studies.trials import Batch, ran_in_full, warnings_of
from trackfolio.studies.windows import plain_model


def _own_fields(variant: Variant) -> dict[str, object]:
    return {field: value for field, value in variant if field != "name" and value is not None}


def batch_of(market: Market, spec: CompareSpec) -> Batch:
    models = [changed(plain_model(spec), **_own_fields(variant)) for variant in spec.models]
    return Batch.of(market, models, spec.schedule)


def check(market: Market, spec: CompareSpec) -> None:
    batch = batch_of(market, spec)
    batch.check_size()
    for number, (variant, model) in enumerate(zip(spec.models, batch.models, strict=True)):
        try:
            batch.check(model)
        except InputError as refusal:
            field = refusal.field or ""
            if field.partition(".")[0] in _own_fields(variant):
                field = f"models[{number}].{field}"
            raise InputError(f"model {variant.name!r}: {refusal}", field or None) from None


def plan(market: Market, spec: CompareSpec) -> list[Part]:
    return batch_of(market, spec).plan()


def run(
    market: Market, spec: CompareSpec, index: int, needed: dict[int, Output], control: Control
) -> Output:
    return batch_of(market, spec).run(index, needed, control)


def gather(market: Market, spec: CompareSpec, outputs: list[Output | None]) -> CompareResult:
    batch, names = batch_of(market, spec), [variant.name for variant in spec.models]
    solves = batch.solves(outputs)
    trials = batch.trials(solves)
    return CompareResult(
        complete=ran_in_full(solves),
        rows=[CompareRow(**dict(t), name=name) for t, name in zip(trials, names, strict=True)],
        warnings=[*request_warnings(market, spec), *warnings_of(trials, names)],
    )


COMPARE = JobKind(
    name="compare",
    summary="Compare models or solvers",
    spec=CompareSpec,
    request=CompareRequest,
    result=CompareResult,
    check=check,
    plan=plan,
    run=run,
    gather=gather,
)
