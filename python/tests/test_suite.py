import os
import signal
import sys
import threading
import time

import pytest

import etcs_radio as etcs

WRONG = """\
test rbc

clause 3.5.5.2  A termination is answered with an authority
given established
send 156
expect 3
"""


@pytest.fixture
def quick(root):
    return root / "examples/short-timers.toml"


def test_results_are_in_order_and_by_id():
    results = etcs.run_suite("rbc", "3.5.5", simulate=True)
    results.assert_passed()
    cases = etcs.list_cases("rbc", "3.5.5")
    assert [outcome.id for outcome in results] == [case.id for case in cases]
    assert results.counts == {"pass": len(cases), "fail": 0, "inconclusive": 0, "skipped": 0}
    assert results[cases[0].id] is results[0]


def test_a_users_module_does_not_reach_the_run(tmp_path):
    (tmp_path / "signal.py").write_text("ASPECTS = ['stop', 'proceed']\n")
    assert etcs.run_suite("rbc", "3.5.5", simulate=True)


def test_an_rbc_is_tested_at_its_address(etcs_rbc, quick):
    case = etcs.list_cases("rbc", "3.5.5")[0]
    assert etcs.run_suite("rbc", only=[case.id], rbc=etcs_rbc.contact, engine=77, config=quick)
    assert etcs_rbc.expect("156", timeout=0).peer == "77"


def test_a_unit_is_tested_through_an_adapter(root, scripts, tmp_path, quick):
    adapter = tmp_path / 'my "own" adapter.py'
    adapter.write_text("import os, sys\nos.execv(sys.argv[1], sys.argv[1:])\n")
    command = [sys.executable, adapter, scripts / "obu", "{flags}"]
    results = etcs.run_suite("obu", only="nothing-after-156", adapter=command, config=quick)
    assert results.passed, str(results)


def test_a_failed_scenario_says_why(tmp_path):
    (tmp_path / "3.5.5").write_text(WRONG)
    from_file = etcs.run_scenario("rbc", "3.5.5", simulate=True, html="report.html")
    for results in (from_file, etcs.run_scenario("rbc", text=WRONG, simulate=True)):
        assert (bool(results), bool(results[0]), results[0].verdict) == (False, False, "fail")
        with pytest.raises(AssertionError, match=r"expected +.*3"):
            results.assert_passed(allow_skipped=True)
    assert "answered with an authority" in (tmp_path / "report.html").read_text()


def test_an_inconclusive_case_is_no_pass(quick):
    with etcs.Rbc(fault="refuse") as rbc:
        results = etcs.run_scenario("rbc", text=WRONG, rbc=rbc.contact, config=quick)
    assert (bool(results), bool(results[0]), results[0].verdict) == (False, False, "inconclusive")


def test_skipped_cases_pass_only_if_allowed_and_never_alone():
    needy = "test rbc\nclause 3.5.5 One\nneeds rbc-call\ngiven established\n"
    plain = "clause 3.5.5 Two\ngiven established\nsend 156\nexpect 39\n"
    settings = {"simulate": True, "test": {"lacks": ["rbc-call"]}}
    some = etcs.run_scenario("rbc", text=needy + plain, **settings)
    assert [outcome.verdict for outcome in some] == ["skipped", "pass"]
    assert not some
    assert not some[0]
    some.assert_passed(allow_skipped=True)
    with pytest.raises(AssertionError, match="nothing was tested"):
        etcs.run_scenario("rbc", text=needy, **settings).assert_passed(allow_skipped=True)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: etcs.run_suite("rbc", "9.9", simulate=True), "^9.9: it is no file"),
        (lambda: etcs.run_suite("train", simulate=True), "^invalid value 'train'"),
        (lambda: etcs.run_suite("rbc", only=[], simulate=True), "^--only"),
        (lambda: etcs.run_suite("rbc", engin=1, simulate=True), "nearest known key is engine"),
        (lambda: etcs.run_suite("obu", adapter="./missing {address}"), "^adapter: ./missing"),
        (lambda: etcs.run_scenario("rbc", text=WRONG + "expcet 3", simulate=True), "expcet"),
        (lambda: etcs.run_scenario("rbc", text="", simulate=True), "standard input"),
        (lambda: etcs.run_scenario("rbc", "missing.etcs", simulate=True), "missing.etcs"),
    ],
)
def test_a_wrong_call_raises_its_cause(call, cause):
    with pytest.raises(etcs.InputError, match=cause):
        call()


def test_ctrl_c_ends_the_run_and_its_adapter(tmp_path):
    code = "import os, time; os.symlink(str(os.getpid()), 'pid'); time.sleep(60)"

    def interrupt():
        for _ in range(3000):
            if os.path.islink(tmp_path / "pid"):
                return os.kill(os.getpid(), signal.SIGINT)
            time.sleep(0.01)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        etcs.run_suite("obu", "3.5.5", adapter=[sys.executable, "-c", code, "{address}"])
    signal.signal(signal.SIGINT, before)
    with pytest.raises(ProcessLookupError):
        os.kill(int(os.readlink("pid")), 0)


def test_text_does_not_switch_the_simulation_on():
    with pytest.raises(TypeError, match="simulate must be True or False"):
        etcs.run_suite("rbc", "3.5.5", simulate="false")
