"""The benchmark cases, by iterations rather than by the clock, judged by the checker's formulas."""

import importlib.util
import json

import numpy as np
import pytest

from trackfolio import Model, build_market, solve


@pytest.mark.parametrize("suite", ["tracking", "prospect", "edges", "mandate"])
def test_auto_reaches_every_target(shared, suite):
    spec = importlib.util.spec_from_file_location("check", shared / "check.py")
    check = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(check)
    cases = json.loads((shared / "cases.json").read_text())
    for case in (c for c in cases if c["suite"] == suite and "conflict" not in c):
        names, returns, benchmark, kind = check.load(case)
        market = build_market(assets=names, returns=returns, benchmark=benchmark, return_type=kind)
        request, sign = case["request"], -1 if suite == "prospect" else 1
        # Most cases need few walks; the others get more rather than a looser target.
        for walks in (30, 1000):
            solver = {"time_limit": 600, "max_iterations": walks}
            result = solve(market, Model(**request, solver=solver))
            weights = np.array([result.weights.get(name, 0.0) for name in names])
            value = check.objective_value(request["objective"], returns @ weights, benchmark)
            if sign * value <= sign * case["target"]:
                break
        assert sign * value <= sign * case["target"], case["name"]
        assert not check.broken_constraints(request, names, returns, weights), case["name"]
        assert result.status == "optimal" or not case.get("prove"), case["name"]
