import json
import re
from pathlib import Path
from xml.etree import ElementTree

TESTS = """
import pytest
import etcs_radio as etcs

@pytest.fixture(scope="module")
def shared():
    with etcs.Rbc(id="9:9") as rbc:
        yield rbc

def test_passes(shared, etcs_rbc, etcs_obu):
    etcs_rbc.expect("159")

def test_fixtures(etcs_rbc, etcs_obu):
    etcs_obu.expect("2")
    etcs_rbc.expect("130", timeout=0)

@pytest.mark.parametrize("name", ["../a/b"])
def test_own_train(shared, name):
    with etcs.Obu(engine=7, rbc=shared.contact) as obu:
        assert obu.expect("32")["M_VERSION"] == 0

def test_cases():
    assert not etcs.run_suite("rbc", "3.5.5", simulate=True)

def test_without_ends():
    assert False
"""


def labels(page):
    """The words of a chart's rows, which the page holds as JSON."""
    blocks = re.findall(r'<script type="application/json" class="block">(.*)</script>', page)
    return [word for block in blocks for word in json.loads(block)["words"]]


def test_each_failed_test_gets_its_charts(pytester):
    pytester.makepyfile(TESTS)
    result = pytester.runpytest_subprocess("--etcs-charts=charts", "--junitxml=results.xml")
    result.assert_outcomes(passed=1, failed=4)
    charts = {
        case.get("name"): [Path(each.get("value")) for each in case.iter("property")]
        for case in ElementTree.parse("results.xml").iter("testcase")
    }
    assert {name: len(paths) for name, paths in charts.items()} == {
        "test_passes": 0,
        "test_fixtures": 2,
        "test_own_train[../a/b]": 2,
        "test_cases": 1,
        "test_without_ends": 0,
    }
    paths = [path for each in charts.values() for path in each]
    assert sorted(paths) == sorted((pytester.path / "charts").iterdir())
    for path in paths:
        assert str(path) in result.stdout.str()
        assert "155 Initiation of a communication session" in labels(path.read_text())


def test_a_chart_that_cannot_be_written_hides_no_failure(pytester):
    pytester.makepyfile("def test_it(etcs_rbc): assert 1 == 2")
    Path("taken").touch()
    result = pytester.runpytest_subprocess("--etcs-charts=taken")
    result.assert_outcomes(failed=1)
    result.stdout.fnmatch_lines(["*assert 1 == 2*", "*could not be written*"])


OWN_FIXTURES = """
import pytest
import etcs_radio as etcs

@pytest.mark.parametrize("etcs_obu_settings", [{"config": "timers.toml"}, {"rbc": None}])
def test_called(etcs_rbc, etcs_obu):
    etcs_rbc.expect("159")

@pytest.fixture(scope="module")
def pair():
    with etcs.Rbc() as rbc, etcs.Obu(rbc=rbc.contact) as obu:
        yield rbc, obu

def test_first(pair):
    pair[0].expect("159")

def test_second(pair):
    assert False
"""


def test_the_train_calls_the_fixture_and_a_pair_gets_its_charts(pytester):
    pytester.makepyfile(OWN_FIXTURES)
    Path("timers.toml").write_text("[timers]\nrepetition = '300ms'")
    pytester.runpytest_subprocess("--etcs-charts=charts").assert_outcomes(passed=3, failed=1)
    assert len(list(Path("charts").iterdir())) == 2
