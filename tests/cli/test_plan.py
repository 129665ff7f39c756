import pytest

LOADS = "--premium-load", 300, "--basic-load", 250


def test_json(cli):
    result = cli("plan", *LOADS, "--set", "premium.penalty_per_rejection=1", "--json").json()
    assert (result["premium_servers"], result["basic_servers"]) == (307, 302)
    assert result["net_revenue_per_hour"] == pytest.approx(22.4518764834)


@pytest.mark.parametrize(("flags", "lost"), [((), 0.389576144932), (("--exact",), 0.257735727708)])
def test_the_worth_of_given_sizes(cli, flags, lost):
    result = cli("plan", *LOADS, "--at", "300,300", *flags, "--json").json()
    assert result["premium_loss"] == pytest.approx(lost / 300)


def test_table_has_the_sizes_the_money_and_the_other_policies(cli):
    lines = [" ".join(line.split()) for line in cli("plan", *LOADS).out.splitlines()]
    assert lines[0].startswith("Run 0 premium and 598 basic servers")
    assert "Net revenue 22.53 16,225" in lines
    assert "always-on 0 1,000 18.62 0.000% 0.000%" in lines


def test_a_renter_is_told_of_fees_that_do_not_cover_the_rent(cli):
    rented = ("--set", "farm.server_cost_per_hour=0.4", "--set", "energy.price_per_kwh=0")
    assert "premium and basic jobs do not pay" in cli("plan", *rented).err
    shared = cli("plan", *rented, "--set", "farm.slots_per_server=8")
    assert shared.err == ""
    assert "Rent" in shared.out and "kW" not in shared.out


def test_config_comes_from_the_environment(cli, tmp_path, monkeypatch):
    (tmp_path / "a.yaml").write_text("control: {policy: always-on}")
    monkeypatch.setenv("POOLWRIGHT_CONFIG", str(tmp_path / "a.yaml"))
    assert cli("plan", *LOADS, "--json").json()["basic_servers"] == 1000


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (("--set", "farm.server=3"), "farm.servers"),
        (("--set", "farm.servers"), "KEY=VALUE"),
        (("--config", "absent.yaml"), "absent.yaml"),
        (("--at", "7"), "--at"),
        (("--at", "900,900"), "farm.servers"),
        (("--basic-load", "nan"), "--basic-load"),
    ],
)
def test_wrong_input_exits_2_and_names_it(cli, flags, named):
    result = cli("plan", *LOADS, *flags)
    assert (result.code, result.out) == (2, "")
    assert named in result.err


ONE_POOL = ("--set", "pool.when_full=wait", "--set", "farm.server_cost_per_hour=0.4")


def test_one_pool_of_one_server_waits_as_the_textbook_says(cli):
    length = "--set", "farm.mean_job_length=1m"
    result = cli("plan", "--load", 0.75, "--at", 1, *ONE_POOL, *length, "--json").json()
    assert (result["servers"], result["mean_wait_seconds"]) == (1, pytest.approx(180))


def test_one_pool_shows_the_sizes_around_the_best_and_what_was_assumed(cli):
    result = cli("plan", "--load", 30, *ONE_POOL)
    assert result.out.startswith("Run 41 servers for 30 erlangs")
    assert "best 41 11.0" in " ".join(result.out.split())
    assert "by default a waiting job costs 20 times" in result.err
    assert "farm.mean_job_length" in result.err


def test_an_endless_queue_is_said(cli):
    result = cli("plan", "--load", 30, "--at", 30, *ONE_POOL, "--json")
    assert result.json()["mean_wait_seconds"] is None
    assert "grows without end" in result.err


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (ONE_POOL, "--load"),
        ((*ONE_POOL, "--load", 3, *LOADS), "--load alone"),
        ((*ONE_POOL, "--load", 3, "--at", "1,2"), "--at"),
        ((*ONE_POOL, "--load", 3, "--exact"), "--exact"),
        (("--load", 3), "pool.when_full"),
    ],
)
def test_flags_for_the_other_kind_of_farm_exit_2(cli, flags, named):
    result = cli("plan", *flags)
    assert (result.code, result.out) == (2, "")
    assert named in result.err
