"""What a repeated run keeps, and what it fits again."""

import errno
import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from astropy.io import fits
from batch.survey import BATCH, STARS, done, summary, summary_bytes

from effpost.batch import pools
from effpost.batch.ledger import open_ledger
from effpost.batch.run import Plan, Planned, run
from effpost.core.fitting.settings import Settings

ONE = (*BATCH, "--where", "name == 'c'")


def test_nothing_is_refitted_for_a_new_order_place_or_selection(survey, cli):
    assert done(cli(*BATCH)) == (4, 0)
    first, rows = summary_bytes(), summary()
    assert done(cli(*ONE)) == (0, 1)
    shutil.copytree("curves", "moved", copy_function=shutil.copy)
    shutil.copytree("run", "copy", copy_function=shutil.copy)
    assert done(cli(*BATCH, "--light-curves", "moved", "--out", "copy")) == (0, 4)
    assert summary_bytes("copy") == first
    survey.write(survey.table().iloc[::-1])
    assert done(cli(*BATCH)) == (0, 4)
    assert done(cli(*BATCH, "--out", "reversed")) == (4, 0)
    assert summary_bytes("reversed") == summary_bytes() and summary().iloc[::-1].equals(rows)


def test_changed_inputs_are_refitted_and_give_what_a_new_run_does(survey, cli):
    cli(*BATCH)
    file = survey.file(STARS[1])
    before = file.stat()
    with fits.open(file, mode="update") as opened:
        opened[1].data["PDCSAP_FLUX"] += 5e4
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert done(cli(*BATCH)) == (1, 3)
    table = survey.table()
    table.loc[1, "duration"] *= 1.1  # which is also the mask in its sibling's fit
    survey.write(table)
    assert done(cli(*BATCH)) == (2, 2)
    Path("run", summary().result_file["d"]).write_bytes(b"damaged")
    assert done(cli(*BATCH)) == (1, 3)
    cli(*BATCH, "--out", "new")
    assert summary_bytes() == summary_bytes("new")


def test_each_changed_setting_is_refitted(survey, cli):
    Path("stars.csv").write_text("kepid,radius,mass\n2345678,1.1,1\n")
    flags = []
    for more in (
        (),
        ("--seed", 1),
        ("--noise", "white"),
        ("--ror-range", "0,0.1"),
        ("--dilution", 0.1),
        ("--flux-column", "sap_flux"),
        ("--teff", 5000),
        ("--stars", "stars.csv"),
    ):
        flags += more
        assert done(cli(*ONE, *flags)) == (1, 0), more
    Path("stars.csv").write_text("kepid,radius,mass\n2345678,1.1,1\n7654321,1,1\n")
    assert done(cli(*ONE, *flags)) == (0, 1)
    Path("stars.csv").write_text("kepid,radius,mass\n2345678,1.2,1\n")
    assert done(cli(*ONE, *flags)) == (1, 0)


def test_a_value_taken_out_of_the_catalogue_leaves_the_summary(survey, cli):
    table = survey.table()
    survey.write(table.assign(impact=0.99))
    cli(*ONE)
    assert summary().table_impact["c"] == 0.99
    survey.write(table)
    assert done(cli(*ONE)) == (0, 1) and summary().table_impact.isna().all()


def test_a_broken_row_costs_no_result(survey, cli):
    cli(*ONE)
    first, table = summary_bytes(), survey.table()
    survey.write(table.assign(period=-1))
    assert cli(*ONE, code=1)["failed"] == 1
    survey.write(table)
    assert done(cli(*ONE)) == (0, 1) and summary_bytes() == first


def test_a_failed_refit_leaves_no_old_result_and_is_tried_again(survey, cli):
    cli(*ONE)
    first, file = summary_bytes(), survey.file(STARS[1])
    good = file.read_bytes()
    file.write_bytes(good[:9000])
    cli(*ONE, code=1)
    assert summary().ror_q50.isna().all() and not list(Path("run").rglob("*.npz"))
    file.write_bytes(good)
    assert done(cli(*ONE)) == (1, 0) and summary_bytes() == first


@pytest.mark.parametrize("room", [1, 2, 3], ids=["result", "summary", "report"])
def test_a_disk_that_fills_at_any_file(survey, cli, monkeypatch, room):
    command = (*BATCH, "--where", "name in ['c', 'd']")
    cli(*command, "--out", "whole")
    cli(*command, "--seed", 5)
    written = []

    def fsync(descriptor):
        written.append(descriptor)
        if len(written) > room:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        message = cli(*command, code=1)
    assert "No space left" in message and "same command resumes" in message
    assert not list(Path("run").rglob("*.part")) and Path("run/summary.csv").exists() == (room == 3)
    assert cli(*command)["kept"] == min(room, 2) and summary_bytes() == summary_bytes("whole")


def test_a_ledger_that_is_full_or_too_new(survey, cli):
    cli(*ONE)
    with pytest.raises(OSError, match="full"), open_ledger(Path("run")) as ledger:
        ledger._database.execute("PRAGMA max_page_count = 1")
        ledger.put("c", ledger.get("c")._replace(inputs="x" * 10**5))
    assert done(cli(*ONE)) == (0, 1)
    with closing(sqlite3.connect("run/ledger.sqlite")) as database:
        database.execute("PRAGMA user_version = 99")
    assert "newer effpost" in cli(*ONE, code=2)


def test_only_a_few_jobs_are_in_hand_however_long_the_catalogue(tmp_path, monkeypatch):
    names, finished, ahead = [f"p{n}" for n in range(200)], [0], []
    monkeypatch.setattr(pools.Job, "run_on", lambda job, worker: ["not fitted"])

    def stars():
        for n, name in enumerate(names):
            ahead.append(n - finished[-1])
            yield [Planned({"target": name}, (), lambda: ("", int))]

    report = run(Plan(names, stars(), "", Settings(), {}), tmp_path, workers=2, progress=finished.append)
    assert max(ahead) <= 4 and (report["failed"], len(report["failures"])) == (200, 10)
