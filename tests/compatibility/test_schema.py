"""The result file's schema and its migrations."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest

import effpost
from effpost.core.fingerprint import fingerprint
from effpost.core.warnings import CodedWarning
from effpost.output import migrations
from effpost.output.result_file import write_result
from effpost.output.schema import FORMAT_VERSION, RECORDS

ROOT = Path(__file__).resolve().parents[2]
FORMAT_1 = ROOT / "tests/commands/result_format_1.npz"


def edited(source, target, edit):
    """A copy of a result file, with `edit` applied to the fields of its document."""
    with np.load(source) as stored:
        arrays = dict(stored)
    document = json.loads(arrays.pop("document").tobytes())
    edit(document["result"]["fields"])
    np.savez(target, document=np.frombuffer(json.dumps(document).encode(), np.uint8), **arrays)
    return target


@pytest.mark.parametrize("tag", [tag for tag in RECORDS if tag != "warning"])
def test_every_attribute_of_a_stored_class_is_in_the_schema(tag):
    """If this fails, add a Field with a default for older files to effpost/output/schema.py."""
    record = RECORDS[tag]
    assert {f.attribute for f in record.fields} == {f.name for f in dataclasses.fields(record.kind) if f.init}


def test_there_is_a_migration_from_each_earlier_format():
    assert len(migrations._STEPS) == FORMAT_VERSION - 1


def test_a_result_comes_back_whole_with_its_warnings_coded(tmp_path):
    warning = CodedWarning("noise", "many_rejected", "Any words at all.")
    result = dataclasses.replace(effpost.load_result(FORMAT_1), warnings=(warning,))
    write_result(result, tmp_path / "new.npz")
    again = effpost.load_result(tmp_path / "new.npz")
    assert fingerprint(again) == fingerprint(result)
    assert [(w.stage, w.code, w) for w in again.warnings] == [("noise", "many_rejected", warning)]


def test_an_attribute_can_be_renamed_or_added_without_touching_old_files(monkeypatch):
    record, seen = RECORDS["fold"], {}
    renamed = [f._replace(attribute="precision") if f.name == "M" else f for f in record.fields]
    added = record.fields[0]._replace(name="new", attribute="new", default=7)
    monkeypatch.setattr(record, "fields", (*renamed, added))
    monkeypatch.setattr(record, "kind", seen.update)
    effpost.load_result(FORMAT_1)
    assert seen["new"] == 7 and np.array_equal(seen["precision"], np.load(FORMAT_1)["result.folded.M"])


def test_a_missing_field_is_damage_and_an_unknown_one_needs_a_newer_release(tmp_path):
    for edit, cause in ((lambda f: f.pop("ror"), "damaged"), (lambda f: f.update(moons=1), "upgrade")):
        with pytest.raises(effpost.InputError, match=cause):
            effpost.load_result(edited(FORMAT_1, tmp_path / "edited.npz", edit))


def test_the_sentences_of_format_1_get_their_codes(tmp_path):
    sentences = {
        "KIC 1 is not in a.csv, so the catalogue's star is used.": ("read", "star_not_in_table"),
        "12% of the cadences were rejected as outliers, flares or dips.": ("noise", "many_rejected"),
        "The posterior runs into the prior's upper bound, ror = 0.2,": ("posterior", "ror_prior_edge"),
        "The posterior runs into the edge of the epoch's window of": ("sampling", "epoch_window_edge"),
        "Only 1 transit has data, so one instrumental event could": ("checks", "few_transits"),
        "My own remark.": ("read", "user_note"),
    }
    path = edited(FORMAT_1, tmp_path / "old.npz", lambda fields: fields.update(warnings=list(sentences)))
    assert {w: (w.stage, w.code) for w in effpost.load_result(path).warnings} == sentences


def test_format_1s_codes_are_the_documented_ones_under_their_stages():
    page = (ROOT / "docs/warnings.md").read_text(encoding="utf-8")
    for stage, codes in migrations._FORMAT_1_WARNINGS.items():
        section = page.partition(f"## Stage `{stage}`")[2].partition("\n## ")[0]
        assert [code for code in codes if f"`{code}`" not in section] == []
