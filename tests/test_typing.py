from pathlib import Path

from mypy import api

# Strict mypy reports an ignore that is not needed, so each one below is an expected error.
PROGRAM = """
from typing import assert_type

from returns.result import Result

import systolia as sy

beats = sy.find_beats(sy.Recording(ecg=[sy.Signal([0.0, 1.0], rate_hz=500.0, name="II")]))
scores = beats.bind(sy.trace_envelopes).bind(sy.score_channels)
assert_type(scores.bind(sy.time_valves).bind(sy.reach_verdict), Result[sy.Verdict, sy.Problem])
assert_type(sy.read("a.hea").bind(sy.analyze), Result[sy.Analysis, sy.Problem])

beats.bind(sy.score_channels)  # type: ignore[arg-type]
scores.bind(sy.reach_verdict)  # type: ignore[arg-type]
sy.Config("paiva")  # type: ignore[arg-type]
"""


def test_the_stages_type_check_in_order_and_in_no_other(tmp_path, monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[1])
    program = tmp_path / "program.py"
    program.write_text(PROGRAM)
    report, _, status = api.run(["--follow-imports=silent", str(program)])
    assert status == 0, report
