"""Every output is written whole or not at all, and stays written."""

import os
import stat
import sys

import pandas as pd
import pytest

import traffic
from tests.helpers import quick_stop, run_command, scene

ON_POSIX = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files and limits")


@pytest.fixture(scope="module")
def run():
    return traffic.run(scene({"Müller": {"behaviour": "steady"}}, 0.4, 0.2), seed=1)


def test_csv_reads_right_in_excel_and_in_pandas(run, tmp_path):
    traffic.output.write_csv(run.trajectories, tmp_path / "run.csv")
    assert (tmp_path / "run.csv").read_bytes().startswith(b"\xef\xbb\xbftime,")
    table = pd.read_csv(tmp_path / "run.csv")
    assert (table.columns[0], table.vehicle[0]) == ("time", "Müller")


@pytest.mark.end_to_end
@ON_POSIX
def test_a_failing_ffmpeg_is_an_error_and_leaves_the_old_video(tmp_path):
    fake, video = tmp_path / "ffmpeg", tmp_path / "run.mp4"
    fake.write_text(
        f"#!{sys.executable}\nimport sys\nsys.stdin.buffer.read()\n"
        "open(sys.argv[-1], 'w').write('half')\nsys.exit('No space left on device')"
    )
    fake.chmod(0o755)
    video.write_text("old")
    arguments = "run", "emergency_stop", "--set", "time.step=5", "--animate", video
    done = run_command(*arguments, env=os.environ | {"IMAGEIO_FFMPEG_EXE": str(fake)})
    assert (done.returncode, video.read_text()) == (1, "old")
    assert "run.mp4: could not be written by ffmpeg: No space left" in done.stderr
    assert {path.name for path in tmp_path.iterdir()} == {"ffmpeg", "run.mp4"}


WRITERS = {
    ".csv": lambda run, path: traffic.output.write_csv(run.trajectories, path),
    ".xml": lambda run, path: traffic.output.write_fcd(run, path),
    ".png": lambda run, path: traffic.output.save_plot(run, path),
    **dict.fromkeys((".gif", ".html", ".mp4"), lambda *a: traffic.output.save_animation(*a)),
}


@ON_POSIX
@pytest.mark.parametrize("suffix", WRITERS)
def test_a_disk_that_fills_leaves_the_old_file(run, tmp_path, suffix):
    import resource

    (path := tmp_path / f"old{suffix}").write_text("old")
    _ = traffic.output.save_animation, traffic.output.save_plot  # importing writes files too
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (200, usual[1]))
    try:
        with pytest.raises(traffic.RunError, match=f"old{suffix}: could not be written"):
            WRITERS[suffix](run, path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [(path.name, "old")]


@ON_POSIX
def test_each_name_of_a_study_is_synced_once_it_is_there(tmp_path, monkeypatch):
    folder, durable, fsync = tmp_path / "new" / "study", set(), os.fsync
    folders = {tmp_path, folder.parent, folder}

    def note(descriptor):
        fsync(descriptor)
        if stat.S_ISDIR((synced := os.fstat(descriptor)).st_mode):
            for each in (f for f in folders if f.exists() and f.stat().st_ino == synced.st_ino):
                durable.update(each.iterdir())

    monkeypatch.setattr(os, "fsync", note)
    traffic.estimate(quick_stop(), method="mc", particles=1, trials=1, workers=1, out=folder)
    assert {folder.parent, folder, *folder.glob("*.json*")} <= durable
