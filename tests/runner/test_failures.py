import fcntl
import multiprocessing
import os
import resource
import select
import shutil
import signal
import sys
import time

import pytest

from isoquant_cli.cli.main import main
from isoquant_cli.evidence.fragments import Region
from isoquant_cli.runner import steps
from isoquant_cli.runner.workspace import Workspace
from tests.support.runs import command, contents

PATIENCE = 30


@pytest.fixture
def earlier(tiny):
    assert command("quantify", tiny.bam, *tiny.options) == 0
    return contents(tiny.out, ())


def errors_in(capfd):
    text = capfd.readouterr().err
    assert "Traceback" not in text
    return [line for line in text.splitlines() if line.startswith("error: ")]


def start(*words, before=lambda: None):
    """The program in a process group of its own."""

    def program():
        os.setpgid(0, 0)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.argv = ["isoquant-cli", *map(str, words)]
        before()
        main()

    process = multiprocessing.get_context("fork").Process(target=program)
    process.start()
    return process


@pytest.mark.parametrize("damage", ["missing", "truncated", "corrupt"])
def test_a_bad_second_file_leaves_the_earlier_result_whole(tiny, earlier, tmp_path, capfd, damage):
    whole = tiny.bam.read_bytes()
    if damage != "missing":
        (tmp_path / "bad.bam").write_bytes(whole[:-200] + (b"x" * 100 + whole[-100:]) * (damage == "corrupt"))
    assert command("quantify", tiny.bam, tmp_path / "bad.bam", *tiny.options) == 1
    [error] = errors_in(capfd)
    assert "bad.bam" in error
    assert contents(tiny.out, ()) == earlier


def test_a_failed_first_run_leaves_no_folder(tiny, capfd):
    tiny.gtf.write_text(tiny.gtf.read_text().replace("chr1", "scaffold9"))
    assert command("quantify", tiny.bam, *tiny.options) == 1
    assert "no contig in common" in errors_in(capfd)[0]
    assert not tiny.out.exists()


def test_an_output_that_cannot_be_a_folder_is_refused(tiny, capfd):
    assert command("quantify", tiny.bam, *tiny.options, "-o", tiny.gtf / "out") == 1
    assert "cannot write to" in errors_in(capfd)[0]


@pytest.mark.parametrize("room", [1000, 20_000])
def test_running_out_of_space_leaves_the_earlier_result_whole(tiny, earlier, room):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
        sys.stderr = os.fdopen(writer, "w")

    reader, writer = os.pipe()
    process = start("quantify", tiny.bam, *tiny.options, before=limit_files)
    process.join(PATIENCE)
    os.close(writer)
    with os.fdopen(reader) as messages:
        assert messages.read().splitlines()[-1].startswith(f"error: cannot write to {tiny.out}: File too large")
    assert process.exitcode == 1 and contents(tiny.out, ()) == earlier


@pytest.mark.parametrize(
    ("target", "number", "message"),
    [
        ("group", signal.SIGINT, "stopped by SIGINT"),
        ("group", signal.SIGTERM, "stopped by SIGTERM"),
        ("parent", signal.SIGTERM, "stopped by SIGTERM"),
        ("worker", signal.SIGKILL, "a worker process was killed by SIGKILL"),
        ("parent", signal.SIGKILL, None),
    ],
)
def test_a_stopped_run_leaves_no_process_and_a_rerun_works(tiny, earlier, capfd, target, number, message):
    def hang(*_):
        os.write(writer, os.getpid().to_bytes(4))
        time.sleep(2 * PATIENCE)

    def hang_in_two_regions():
        steps.quantify_region = hang
        Workspace.regions_of = lambda *_: [Region("chr1", 0, 1), Region("chr1", 1, 2)]

    reader, writer = os.pipe()  # at its end once no process of the run is left
    process = start("quantify", tiny.bam, *tiny.options, "-p", 2, before=hang_in_two_regions)
    os.close(writer)
    worker, _ = (int.from_bytes(os.read(reader, 4)) for _ in range(2))
    assert worker not in (0, process.pid)
    os.kill({"group": -process.pid, "parent": process.pid, "worker": worker}[target], number)
    assert select.select([reader], [], [], PATIENCE)[0] and os.read(reader, 4) == b""
    os.close(reader)
    process.join(PATIENCE)
    for path in tiny.out.glob(".*/claim-*"):  # a dying worker's pipe can close a moment before its lock goes
        with path.open() as claim:
            fcntl.flock(claim, fcntl.LOCK_EX)
    if message:
        [error] = errors_in(capfd)
        assert message in error and process.exitcode == 1
        assert contents(tiny.out, ()) == earlier
    assert earlier.items() <= contents(tiny.out, ()).items()
    assert command("quantify", tiny.bam, *tiny.options) == 0
    assert contents(tiny.out, ()).keys() == earlier.keys()


def test_a_signal_that_arrives_in_a_finaliser_is_not_lost(tiny, capfd):
    class Signalled:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    def drop_and_hang(*_):
        Signalled()
        time.sleep(PATIENCE)

    process = start(
        "quantify", tiny.bam, *tiny.options, before=lambda: setattr(steps, "quantify_region", drop_and_hang)
    )
    process.join(2 * PATIENCE)
    assert errors_in(capfd) == ["error: stopped by SIGINT."]


def test_a_rerun_removes_our_stale_files_and_no_others(tiny, earlier, tmp_path):
    second = shutil.copy(tiny.bam, tmp_path / "second.bam")
    assert command("discover", tiny.bam, second, *tiny.options, "--bootstraps", 2, "--ballgown") == 0
    for name in ("notes.txt", "samples/second/notes.txt"):
        (tiny.out / name).write_text("mine")
    assert command("quantify", tiny.bam, *tiny.options) == 0
    foreign = {"notes.txt", "samples", "samples/second", "samples/second/notes.txt"}
    assert contents(tiny.out, ()).keys() == earlier.keys() | foreign


def test_an_input_is_never_lost_to_the_new_result(tiny, capfd):
    assert command("discover", tiny.bam, *tiny.options) == 0
    assert command("quantify", tiny.bam, *tiny.options, "-a", tiny.out / "extended.gtf") == 1
    assert "this input would be lost" in errors_in(capfd)[0]
