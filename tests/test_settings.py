from datetime import timedelta

import pytest

from poolwright import InputError, Settings
from poolwright.settings.load import changed, load_settings, offline


@pytest.fixture
def config(tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "poolwright.yaml"
        path.write_bytes(text.encode(encoding))
        return path

    return write


def test_file_then_environment_then_set(config, monkeypatch):
    path = config("farm: {servers: 1, slots_per_server: 2, start_cost: 3}")
    monkeypatch.setenv("POOLWRIGHT_FARM__SERVERS", "10")
    monkeypatch.setenv("POOLWRIGHT_FARM__SLOTS_PER_SERVER", "20")
    farm = load_settings(path, ["farm.servers=100"]).farm
    assert (farm.servers, farm.slots_per_server, farm.start_cost) == (100, 20, 3)
    assert Settings(farm={"servers": 5}).farm.slots_per_server == 20


def test_what_kubernetes_injects_is_ignored(monkeypatch):
    expected = Settings()
    for name in (
        "PORT",
        "SERVICE_HOST",
        "PORT_9478_TCP_ADDR",
        "SERVER_PORT",
        "SERVER_SERVICE_HOST",
    ):
        monkeypatch.setenv(f"POOLWRIGHT_{name}", "tcp://poolwright:9478")
    assert load_settings() == Settings() == expected


def test_values_are_read_by_their_type_and_not_by_yamls_guess(config):
    settings = load_settings(
        config(
            "farm:\n  servers: 010\n  mean_job_length: 1h30m\nbasic:\n"
            "control: {blocking_cap: 1e-6, busy_floor: no}\n"
            "energy:\n  tariff:\n    22:00: 0.1\n    7:00: 0.3\n"
        ),
        ['source.basic_arrivals={__name__="jobs",class="b=c"}', "premium.max_servers=null"],
    )
    assert (settings.farm.servers, settings.farm.mean_job_length) == (10, timedelta(minutes=90))
    assert (settings.control.blocking_cap, settings.control.busy_floor) == (1e-6, False)
    assert settings.energy.tariff == {"07:00": 0.3, "22:00": 0.1}
    assert settings.source.basic_arrivals == '{__name__="jobs",class="b=c"}'


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_windows_encodings_and_line_ends(config, encoding):
    assert (
        load_settings(config("# \u20ac\r\nfarm:\r\n  servers: 7\r\n", encoding)).farm.servers == 7
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\nfarm:\n  srvers: 4", r"farm\.srvers.*did you mean farm\.servers\?.*yaml, line 3"),
        ("farm: {rent: 4}", "keys of farm are .*server_cost_per_hour"),
        ("fram: {servers: 4}", r"did you mean farm\.servers"),
        ("farm: {epoch: 1h}", r"did you mean control\.epoch"),
        ("servers: 4", r"did you mean farm\.servers"),
        ("_env_file: x", "no such setting"),
        ("farm: 4", "farm: is a section"),
        ("farm: {servers: -1}", r"farm\.servers: should be greater"),
        ("energy: {pue: '1,7'}", r"energy\.pue.*point for decimals"),
        ("energy: {price_per_kwh: nan}", r"energy\.price_per_kwh"),
        ("energy: {idle_watts: 200}", "peak_watts .* is below idle_watts"),
        ("energy: {tariff: {25:00: 1}}", r"energy\.tariff.*time of day"),
        ("control: {epoch: 60}", r"control\.epoch.*unit"),
        ("control: {epoch: 0s}", r"control\.epoch"),
        ("control: {timezone: Mars/Base}", r"control\.timezone"),
        ("control: {policy: best}", r"control\.policy.*lookahead"),
        ("basic: {min_servers: 5, max_servers: 4}", "basic: min_servers"),
        ("basic: {min_servers: 1001}", r"above farm\.servers"),
        ("farm: {servers: 1}\nfarm: {servers: 2}", "line 2.*farm is set twice"),
        ("farm:\n\tservers: 1", "line 2.*indent with spaces"),
        ("- 1", "expected sections"),
        ("a: &a [*a, *a]", "too many values"),
        pytest.param("[" * 5000, "nested too deeply", id="deep"),
        pytest.param("#" * 300_000, "over 256 KiB", id="huge"),
    ],
)
def test_wrong_settings_name_the_key_and_the_cure(config, text, message):
    with pytest.raises(InputError, match=message):
        load_settings(config(text))


def test_a_mistyped_variable_is_named(monkeypatch):
    monkeypatch.setenv("POOLWRIGHT_FRAM__SERVERS", "3")
    with pytest.raises(InputError, match=r"farm\.servers\?.*POOLWRIGHT_FRAM__SERVERS"):
        load_settings()


def test_a_syntax_error_does_not_quote_the_line(config):
    with pytest.raises(InputError, match="line 1") as raised:
        load_settings(config("source: {url: 'http://user:hunter2@x}"))
    assert "hunter2" not in str(raised.value)


def test_changed_keeps_the_rest():
    settings = changed(Settings(control={"epoch": "90s"}), {"farm.servers": 5})
    assert settings == Settings(control={"epoch": "90s"}, farm={"servers": 5})


def test_a_tilde_is_the_home_folder(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    settings = load_settings(None, ["state.file=~/state.json", "energy.price_file=~/prices.csv"])
    assert (settings.state.file.parent, settings.energy.price_file.parent) == (tmp_path, tmp_path)


def test_a_value_in_an_unknown_code_page_is_refused_and_a_western_one_is_read(config):
    line = "energy: {price_column: %s}"
    assert load_settings(config(line % "Größe", "cp1252")).energy.price_column == "Größe"
    with pytest.raises(InputError, match=r"line 1.*save it as UTF-8"):
        load_settings(config(line % "café", "gbk"))


def test_a_copy_takes_nothing_more_from_the_environment(monkeypatch):
    monkeypatch.setenv("POOLWRIGHT_SOURCE__BEARER_TOKEN", "secret")
    assert load_settings().source.bearer_token
    assert offline(load_settings()).source.bearer_token is None


def test_a_policy_may_be_named_in_any_letter_case():
    assert load_settings(assignments=["control.policy=LookAhead"]).control.policy == "lookahead"


@pytest.mark.parametrize(
    ("key", "typed", "meant"),
    [
        ("pool.when_full", "Refuse", "refuse"),
        ("source.kind", "PROMETHEUS", "prometheus"),
        ("preset.name", "JupyterHub", "jupyterhub"),
        ("energy.price_unit", "mwh", "MWh"),
    ],
)
def test_a_choice_may_be_typed_in_any_case(key, typed, meant):
    section, name = key.split(".")
    assert getattr(getattr(load_settings(assignments=[f"{key}={typed}"]), section), name) == meant


def test_the_agones_preset_plans_for_the_sync_period_of_its_page():
    preset = {"name": "agones", "fleet": "arena"}
    assert Settings(preset=preset).pool.sync_period.total_seconds() == 5
    assert not Settings(preset=preset, pool={"single_use": False}).pool.sync_period
