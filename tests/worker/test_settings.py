from pathlib import Path

import pytest

from trackfolio import Model
from trackfolio_worker.celery_app import broker_options
from trackfolio_worker.settings import LOCAL_OWNER, Settings, SettingsError, load_settings

OLD, NEW, BARE = "a" * 16, "b" * 20, "c" * 24


def test_lists_and_sizes_are_read_as_people_write_them(monkeypatch):
    monkeypatch.setenv("TRACKFOLIO_ALLOWED_HOSTS", "a.example, b.example,")
    monkeypatch.setenv("TRACKFOLIO_MAX_BODY_BYTES", "2MiB")
    monkeypatch.setenv("TRACKFOLIO_LOG_LEVEL", "DEBUG")
    monkeypatch.setenv("TRACKFOLIO_CORES", "")
    settings = load_settings()
    assert settings.allowed_hosts == ("a.example", "b.example")
    assert (settings.max_body_bytes, settings.log_level, settings.cores) == (2**21, "debug", None)


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("REDIS_URL", "localhost:6379", "must be redis://"),
        ("REDIS_URL", "redis://:hunter/2@host/0", "percent-encoded"),
        ("API_KEYS", "desk:hunter", "at least 16"),
        ("API_KEYS", ",", "no entry"),
        ("API_KEYS", f"one:{OLD},two:{OLD}", "twice"),
        ("RETENTION_SECONDS", "nan", "RETENTION_SECONDS"),
        ("MAX_CELLS", "0", "greater than 0"),
        ("MAX_BODY_BYTES", "plenty", "MAX_BODY_BYTES"),
        ("RETENTON_SECONDS", "5", "Did you mean TRACKFOLIO_RETENTION_SECONDS"),
    ],
)
def test_a_bad_setting_is_named_and_secrets_are_not_echoed(monkeypatch, name, value, words):
    monkeypatch.setenv(f"TRACKFOLIO_{name}", value)
    with pytest.raises(SettingsError, match=words) as refusal:
        load_settings()
    assert f"TRACKFOLIO_{name}" in str(refusal.value)
    assert "hunter" not in str(refusal.value)


def test_variables_of_clients_and_orchestrators_are_left_alone(monkeypatch):
    for name in ("API_KEY", "URL", "PORT", "SERVICE_HOST", "REDIS_PORT", "API_PORT"):
        monkeypatch.setenv(f"TRACKFOLIO_{name}", "x")
    assert load_settings().api_keys == ()


def test_keys_of_one_name_share_an_owner():
    settings = Settings(api_keys=f"desk:{OLD}, desk:{NEW}, {BARE}")
    assert settings.owner_of(OLD) == settings.owner_of(NEW) == "desk"
    assert settings.owner_of(BARE) not in ("desk", None, LOCAL_OWNER)
    assert BARE not in settings.owner_of(BARE) + repr(settings)
    for wrong in (None, "", "desk", f"desk:{OLD}", OLD[:-1], "é" * 16):
        assert settings.owner_of(wrong) is None
    assert Settings().owner_of(None) == LOCAL_OWNER


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "desk.example"])
def test_listening_beyond_loopback_takes_keys_or_consent(host):
    with pytest.raises(SettingsError, match="TRACKFOLIO_API_KEYS"):
        Settings().check_exposure(host)
    Settings(api_keys=OLD).check_exposure(host)
    Settings(allow_open=True).check_exposure(host)
    for loopback in ("127.0.0.1", "::1", "localhost"):
        Settings().check_exposure(loopback)


def test_celery_gets_the_same_server_and_checks_its_certificate():
    assert broker_options("redis://:p%40ss@[::1]") == {"broker_url": "redis://:p%40ss@[::1]:6379/0"}
    assert broker_options("rediss://db:7000/3?ssl_ca_certs=/ca.pem") == {
        "broker_url": "rediss://db:7000/3",
        "broker_use_ssl": {"ssl_cert_reqs": "required", "ssl_ca_certs": "/ca.pem"},
    }


def test_the_default_population_limit_is_the_schemas_and_a_larger_one_is_still_accepted():
    limit = Settings().max_population
    Model(solver={"type": "ga", "population": limit})
    with pytest.raises(ValueError, match="population"):
        Model(solver={"type": "ga", "population": limit + 1})
    assert Settings(max_population=100_000).max_population == 100_000


def test_every_setting_is_in_the_manual():
    docs = Path(__file__).parents[2] / "docs"
    pages = ("guides/operations.md", "reference/limits.md")
    manual = "".join((docs / page).read_text("utf-8") for page in pages)
    assert [name for name in Settings.model_fields if f"`{name.upper()}`" not in manual] == []
