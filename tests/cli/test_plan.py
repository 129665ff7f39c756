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
