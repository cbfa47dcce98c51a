"""Retries and errors, with scripted replies in place of a network that fails on cue."""

import json
import pickle
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import httpx
import pytest

import trackfolio_client as sdk

DATA = {"dataset_id": "d"}
RESULT = {"status": "feasible", "stop_reason": "converged", "solver": "auto", "solve_seconds": 1}


def job(state="succeeded", **fields):
    nothing = ["error", "started_at", "finished_at", "expires_at", "dataset_id", "request_id"]
    return {
        **dict.fromkeys(nothing),
        "id": "j1",
        "kind": "solve",
        "state": state,
        "progress": {"parts_done": 0, "parts_total": 1, "latest": None},
        "created_at": "2024-01-02T00:00:00Z",
        "attempts": 1,
        "cancel_requested": False,
        "result": RESULT | {"weights": {"A\u2028B": 1.0}} if state == "succeeded" else None,
        **fields,
    }


def ok(state="succeeded", **fields):
    return httpx.Response(200, json=job(state, **fields))


def problem(status, code="unavailable", retry_after=None):
    body = {"type": "", "title": "", "status": status, "code": code, "detail": "Because."}
    body |= {"field": "data", "errors": [], "request_id": "r1"}
    return httpx.Response(status, json=body, headers=retry_after and {"Retry-After": retry_after})


def stream(*events):
    text = "".join(
        f"event: {n}\r\ndata: {json.dumps(d, ensure_ascii=False)}\r\n\r\n" for n, d in events
    )
    return httpx.Response(200, content=(bytes([byte]) for byte in f": ping\n\n{text}".encode()))


@pytest.fixture
def pauses(monkeypatch):
    slept = []
    monkeypatch.setattr("trackfolio_client._sync.channel.sleep", slept.append)
    return slept


def scripted(*replies, **options):
    replies, requests = list(replies), []

    def answer(request):
        requests.append(request)
        if isinstance(reply := replies.pop(0), BaseException):
            raise reply
        return reply

    http = httpx.Client(transport=httpx.MockTransport(answer))
    return sdk.Client("http://127.0.0.1/prefix/", http_client=http, **options), requests


def test_retries_back_off_and_keep_their_idempotency_key(pauses):
    lost = httpx.ReadError("reset")
    client, requests = scripted(
        lost, lost, httpx.Response(502), problem(429, retry_after="7"), ok(), ok()
    )
    assert client.solve(DATA).weights == {"A\u2028B": 1.0}
    assert pauses == sorted(set(pauses))
    assert pauses[-1] == 7
    assert len({(r.headers["Idempotency-Key"], r.content) for r in requests}) == 1
    assert requests[0].url.path == "/prefix/v1/solve"
    client.solve(DATA)
    assert requests[-1].headers["Idempotency-Key"] != requests[0].headers["Idempotency-Key"]


def test_retry_after_may_be_a_date(pauses):
    then = format_datetime(datetime.now(UTC) + timedelta(seconds=100), usegmt=True)
    scripted(problem(503, retry_after=then), ok())[0].solve(DATA)
    assert 30 < pauses[0] <= 100


def test_the_last_failure_is_raised_with_the_key_to_try_again(pauses):
    client, requests = scripted(*[httpx.ConnectError("refused")] * 3, retries=2)
    with pytest.raises(sdk.TransportError, match="refused") as caught:
        client.solve(DATA)
    assert len(requests) == 3
    assert caught.value.idempotency_key == requests[0].headers["Idempotency-Key"]


@pytest.mark.parametrize(
    ("reply", "kind"),
    [
        (problem(401), sdk.AuthenticationError),
        (problem(404), sdk.NotFoundError),
        (problem(409), sdk.ApiError),
        (problem(413), sdk.TooLargeError),
        (problem(422), sdk.InvalidRequestError),
        (problem(429, "too_many_datasets"), sdk.RateLimitError),
        (problem(500), sdk.ServerError),
        (problem(503, retry_after="3600"), sdk.ServerError),
    ],
)
def test_a_refusal_is_typed_and_not_retried(reply, kind, pauses):
    with pytest.raises(kind) as caught:
        scripted(reply)[0].solve(DATA)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (type(error), str(error), error.field, error.request_id) == (
        kind,
        "Because.",
        "data",
        "r1",
    )
    assert not pauses


@pytest.mark.parametrize(
    ("reply", "kind", "words"),
    [
        (
            ok("failed", error={"code": "new", "message": "Boom", "field": None}),
            sdk.JobFailedError,
            "Boom",
        ),
        (ok("expired", finished_at="2024-01-02T00:00:00Z"), sdk.JobFailedError, "expired"),
        (ok("cancelled"), sdk.JobCancelledError, "cancelled"),
        (ok(result=RESULT | {"status": "no_solution"}), sdk.NoPortfolioError, "no_solution"),
        (httpx.Response(200, text="<html>"), sdk.TransportError, "Trackfolio service"),
    ],
)
def test_no_ending_without_a_portfolio_looks_like_one(reply, kind, words):
    with pytest.raises(kind, match=words):
        scripted(reply)[0].solve(DATA)


def test_an_unknown_state_is_waited_out_and_an_unknown_kind_is_readable():
    client, _ = scripted(ok("paused", kind="hedge"), ok(kind="hedge", result={"ratio": 2}))
    assert client.job("j1").result().ratio == 2


def test_a_broken_stream_is_opened_again(pauses):
    first, second = stream(("progress", job("running"))), stream(("novel", {}), ("done", job()))
    handle = scripted(ok("queued"), first, problem(503), second)[0].submit_solve(DATA)
    assert [event.state for event in handle.events()] == ["running", "succeeded"]
    assert handle.result().weights == {"A\u2028B": 1.0}


def test_a_delete_whose_reply_was_lost_succeeds(pauses):
    client, _ = scripted(httpx.ReadError("reset"), problem(404), problem(404))
    client.delete_dataset("d")
    with pytest.raises(sdk.NotFoundError):
        client.delete_dataset("d")


@pytest.mark.parametrize(("key", "last"), [(None, "/j1/cancel"), ("mine", "/j1")])
def test_ctrl_c_cancels_a_job_that_nobody_could_find_again(key, last):
    client, requests = scripted(ok("queued"), KeyboardInterrupt(), ok("cancelled"))
    with pytest.raises(KeyboardInterrupt):
        client.solve(DATA, idempotency_key=key)
    assert requests[-1].url.path.endswith(last)


def test_the_key_comes_from_the_environment_and_is_never_quoted(monkeypatch):
    monkeypatch.setenv("TRACKFOLIO_API_KEY", "0123456789abcdef\n")
    client, requests = scripted(ok())
    client.job("j1")
    assert requests[0].headers["Authorization"] == "Bearer 0123456789abcdef"
    with pytest.raises(sdk.DataError) as caught:
        sdk.Client(api_key="hidden\nkey")
    assert "hidden" not in str(caught.value)


@pytest.mark.parametrize("key", ["März", " a", "a ", "a\n", "a\r\nHost: b", "\t"])
def test_a_key_that_http_cannot_carry_is_refused_before_sending(key):
    client, requests = scripted(ok())
    with pytest.raises(sdk.DataError, match="idempotency_key"):
        client.submit_solve(DATA, idempotency_key=key)
    assert requests == []
