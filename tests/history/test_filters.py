"""What was stored under a value is found by that value, and a filter that cannot work says so."""

import json
from uuid import uuid4

import pytest
from tiled.queries import Key

import kelvinlab
from kelvinlab.journal.store import Journal

VALUES = {"a.temperature": 752.6480926513672, "flux": 2.5e19, "T>700 é.x": -1e-300}
SAMPLES = ["1.10", "1.1", "Ame\u0301lie"]


def store(data, sample, values):
    uid = str(uuid4())
    start = {"uid": uid, "time": 1e9, "plan_name": "My_scan", "sample": sample, "operator": "007"}
    writer = Journal(data).begin(start | {"measured": "2025-03-04T10:00:00"})
    writer.write(
        "stop", {"uid": str(uuid4()), "run_start": uid, "time": 1e9, "exit_status": "success"}
    )
    writer.close()
    results = {
        name: {"value": value, "u": 0.5, "unit": "", "interval95": [value, value], "dof": None}
        for name, value in values.items()
    }
    writer.run.add("result", {"result": {"run": uid, "results": results}}, after_stop=True)
    return writer.run


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    data = tmp_path_factory.mktemp("filters")
    return data, [
        store(data, sample, VALUES if sample == "1.10" else {"flux": 1.0}) for sample in SAMPLES
    ]


def found(stored, **filters):
    data, runs = stored
    uids = [run.uid for run in runs]
    return [uids.index(run.uid) for run in kelvinlab.runs(data=data, **filters)]


def test_a_run_is_found_by_what_it_shows(stored):
    for number, text in enumerate(["1.10", "1.1", "Am\u00e9lie"]):
        assert found(stored, sample=text) == [number]
    moment = "2025-03-04T10:00:00"
    assert found(stored, experiment="My_scan", since=moment, until=moment) == [2, 1, 0]
    assert len(kelvinlab.catalog(data=stored[0]).search(Key("start.operator") == "007")) == 3


def test_a_run_is_found_by_the_digits_of_its_results(stored):
    for name, value in VALUES.items():
        assert found(stored, where=f"{name}={json.dumps(value)}") == [0]
    assert found(stored, where=f"a.temperature>{VALUES['a.temperature']}") == []
    assert found(stored, where=["flux>1", "flux<1e20", "flux.u<=0.5"]) == [0]
    assert found(stored, where="flux<2", limit=1, page=2) == [1]


@pytest.mark.parametrize(
    "filters",
    [
        *(
            ("--where", text)
            for text in (
                "700<flux<800",
                "flux>1 and flux<2",
                "flux=>1",
                "flux!=1",
                "flux>1K",
                "1<2",
            )
        ),
        ("--experiment", "FT-Thermometry"),
        ("--since", "2025-03-05", "--until", "2025-03-04"),
        ("--page", "9" * 20, "--limit", 5),
    ],
    ids=str,
)
def test_a_malformed_filter_is_an_error(cli, filters):
    reply = cli("runs", *filters)
    assert (reply.code, reply.out) == (2, "")
    assert filters[1] in reply.err


def test_a_name_that_no_run_has_is_named(stored, caplog):
    with pytest.raises(kelvinlab.InputError, match="not a condition"):
        found(stored, where="0<flux<2")
    assert found(stored, where="A.Temperature>1") == []
    assert "no run has a result named 'A.Temperature'; did you mean 'a.temperature'?" in caplog.text


def test_the_catalog_follows_damage_and_repair(stored, caplog):
    run = stored[1][0]
    path = run.entries_of("result")[0].path
    content = path.read_bytes()
    assert found(stored, where="flux>2") == [0]
    path.write_bytes(content[:-1])
    for _ in range(2):
        caplog.clear()
        assert found(stored, where="flux>2") == []
        assert path.name in caplog.text
    path.write_bytes(content)
    caplog.clear()
    assert found(stored, where="flux>2") == [0]
    assert (caplog.text, kelvinlab.verify(data=stored[0])) == ("", [])
