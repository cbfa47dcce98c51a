"""Shared by the tests of the studies and of the report."""

import json

from trackfolio import Control
from trackfolio.studies.kinds import KINDS


def outputs_of(kind, market, request, control=None):
    """Run every part as a worker would: from the stored spec, with outputs passed as JSON."""
    job = KINDS[kind]
    spec = job.spec.model_validate_json(job.spec.model_validate(request).model_dump_json())
    job.check(market, spec)
    outputs = []
    for index, part in enumerate(job.plan(market, spec)):
        needed = {earlier: outputs[earlier] for earlier in part.needs}
        output = job.run(market, spec, index, needed, control or Control(threads=1))
        outputs.append(json.loads(json.dumps(output, allow_nan=False)))
    return spec, outputs


def study(kind, market, **request):
    return KINDS[kind].gather(market, *outputs_of(kind, market, request))


def inline(market):
    """A market as a request's `data`, with null for its gaps."""
    returns = [[None if cell != cell else cell for cell in row] for row in market.returns.tolist()]
    return {
        "assets": list(market.assets),
        "returns": returns,
        "benchmark": market.benchmark.tolist(),
        "dates": market.dates and list(market.dates),
    }
