import pickle

import attrs
import pytest

import systolia as sy
from systolia import dsp
from systolia.pipeline import pieces

STRAP, PHONE = sy.Clock("strap", 30), sy.Clock("phone", 30)


def on_clocks(ecg, pcg, pep_ms=100):
    recording = sy.simulate(1, pcg=1, pep_ms=pep_ms).recording
    return recording.map_signals(lambda k, s: attrs.evolve(s, clock=ecg if k == "ecg" else pcg))


def outcome(recording, config=None):
    verdict = sy.analyze(recording, config).unwrap().verdict
    return verdict.finding, verdict.reason and verdict.reason.code


def test_a_finding_is_given_only_if_the_alignment_supports_it():
    assert outcome(on_clocks(STRAP, STRAP)) == ("within", None)
    assert outcome(on_clocks(sy.Clock(), sy.Clock("phone", 1))) == ("within", None)
    assert outcome(on_clocks(STRAP, PHONE)) == ("indeterminate", "uncertain_alignment")
    assert outcome(on_clocks(sy.Clock(), sy.Clock("phone", 15), pep_ms=170)) == ("above", None)


def test_the_error_widens_the_totals_of_pep_and_qs2_and_not_of_lvet():
    tight, loose = (sy.analyze(on_clocks(STRAP, c)).unwrap().verdict.total for c in (STRAP, PHONE))
    assert loose.lvet_ms == tight.lvet_ms
    for name in ("pep_ms", "qs2_ms"):
        assert (
            getattr(loose, name).low < getattr(tight, name).median - 60 < getattr(tight, name).low
        )


def test_the_intervals_stay_as_they_were():
    tables = [sy.analyze(on_clocks(STRAP, c)).unwrap().to_polars() for c in (STRAP, PHONE)]
    assert tables[0].select("pep_ms", "lvet_ms").equals(tables[1].select("pep_ms", "lvet_ms"))


def test_the_error_survives_all_that_is_done_to_a_recording(monkeypatch):
    recording, withheld = on_clocks(STRAP, PHONE), ("indeterminate", "uncertain_alignment")
    assert outcome(recording.between(2, 28)) == withheld
    assert outcome(recording.map_signals(lambda _, s: dsp.resampled(s, 1500))) == withheld
    assert outcome(recording, sy.Config(latency=sy.Latency(pcg_ms=3))) == withheld
    assert outcome(recording, sy.Config(sy.Paiva())) == withheld
    assert outcome(pickle.loads(pickle.dumps(recording))) == withheld
    monkeypatch.setattr(pieces, "_WHOLE_UP_TO_S", 10.0)
    monkeypatch.setattr(pieces, "_PIECE_S", 15.0)
    assert outcome(recording) == withheld


def test_an_error_is_not_negative():
    with pytest.raises(ValueError, match="error_ms"):
        sy.Clock("strap", -1)


def test_loose_clocks_withhold_the_papers_classification_too():
    config = sy.Config(sy.Shokouhmand())
    tight, loose = (sy.analyze(on_clocks(STRAP, c), config).unwrap() for c in (STRAP, PHONE))
    assert tight.verdict.classification is not None
    assert loose.verdict.classification is None
