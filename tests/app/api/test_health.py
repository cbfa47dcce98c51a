import redis
from prometheus_client.parser import text_string_to_metric_families

from tests.support.api import DATA, SMALL, app_client, problem


def refused_for_now(reply):
    assert int(reply.headers["retry-after"]) > 0
    return problem(reply, 503, "unavailable")["detail"]


def test_ready_needs_a_warm_worker(client, idle_redis):
    assert client.get("/readyz").json()["workers"] >= 1
    with app_client(idle_redis) as alone:
        assert "is connected" in problem(alone.get("/readyz"), 503, "no_worker")["detail"]
        alone.app.state.store.connection.run("starting")
        assert "compiles" in problem(alone.get("/readyz"), 503, "no_worker")["detail"]
        assert alone.get("/healthz").json() == {"status": "ok"}
        assert [alone.head(path).status_code for path in ("/healthz", "/readyz")] == [200, 503]


def test_while_redis_is_down_requests_get_503_and_then_service_resumes(idle_redis):
    with app_client(idle_redis) as client:
        location = client.post("/v1/solve", json=SMALL).headers["location"]
        idle_redis.kill()
        refused_for_now(client.post("/v1/solve?wait=60", json=SMALL))
        refused_for_now(client.post("/v1/datasets", json=DATA))
        for path in (location, f"{location}/events", "/v1/jobs", "/readyz", "/metrics"):
            refused_for_now(client.get(path))
        assert client.get("/healthz").status_code == 200
        idle_redis.start()
        assert client.get(location).json()["state"] == "queued"
        assert client.post("/v1/solve", json=SMALL).status_code == 202


def test_a_full_redis_refuses_new_jobs_but_lets_old_ones_be_read_and_deleted(idle_redis):
    with app_client(idle_redis) as client, redis.Redis.from_url(idle_redis.redis_url) as admin:
        location = client.post("/v1/solve", json=SMALL).headers["location"]
        admin.config_set("maxmemory", 1)
        assert "full" in refused_for_now(client.post("/v1/solve", json=SMALL))
        assert "full" in refused_for_now(client.get("/readyz"))
        assert client.get(location).status_code == 200
        assert client.delete(location).status_code == 204
        admin.config_set("maxmemory", 0)
        assert client.post("/v1/solve", json=SMALL).status_code == 202


def test_metrics_count_jobs_and_label_requests_by_route(idle_redis):
    with app_client(idle_redis) as client:
        for _ in range(2):
            client.get(client.post("/v1/solve", json=SMALL).headers["location"])
        client.get("/no/such/path")
        families = text_string_to_metric_families(client.get("/metrics").text)
    samples = {(s.name, *sorted(s.labels.values())): s.value for f in families for s in f.samples}
    assert samples["trackfolio_jobs_queued",] == 2
    assert samples["trackfolio_http_requests_total", "/v1/jobs/{job_id}", "200", "GET"] == 2
    assert samples["trackfolio_http_requests_total", "404", "GET", "other"] == 1


def test_a_bug_is_answered_with_a_problem_that_hides_its_message(idle_redis):
    with app_client(idle_redis) as client:
        client.app.get("/bug")(lambda: {}["private"])
        reply = client.get("/bug")
    problem(reply, 500, "internal_error")
    assert "private" not in reply.text
