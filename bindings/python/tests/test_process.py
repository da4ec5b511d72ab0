import errno
import multiprocessing
import os
import pickle
import shutil
import signal
import subprocess
import sys
import threading
import time

import pyarrow as pa
import pytest
import runpack


def test_other_threads_run_during_work(built, tmp_path):
    model = runpack.open(built / "long.abf")
    export = threading.Thread(target=model.export, args=[tmp_path], kwargs={"format": "csv"})
    export.start()
    # The temporary file exists only during the native call.
    seen = False
    while export.is_alive() and not seen:
        seen = any(path.suffix == ".tmp" for path in tmp_path.iterdir())
    export.join()
    assert seen


@pytest.mark.parametrize(
    "work",
    [
        "model.export('out', format='csv')",
        "for _ in pyarrow.RecordBatchReader.from_stream(table): pass",
        "pyarrow.table(table.select([], batch_size=1000))",
        "table.select([], batch_size=100).to_pandas()",
        "while True:\n try: pyarrow.table(table.select([], batch_size=1000))\n except Exception: pass",
    ],
)
def test_ctrl_c_stops_long_work(built, tmp_path, work):
    script = f"""
import signal, pandas, pyarrow, runpack
signal.signal(signal.SIGINT, signal.default_int_handler)
model = runpack.open({str(built / "endless.abf")!r})
table = model["Endless"]
print(flush=True)
{work}
"""
    child = subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, stdout=-1, stderr=-1, text=True)
    try:
        child.stdout.readline()
        time.sleep(0.3)
        child.send_signal(signal.SIGINT)
        last_line = child.communicate(timeout=30)[1].splitlines()[-1]
        # A stream's reader can only be told with a message.
        assert last_line.endswith(": KeyboardInterrupt") or last_line == "KeyboardInterrupt"
    finally:
        child.kill()
    assert list(tmp_path.glob("out/*")) == []


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_does_not_hang(built):
    table = runpack.open(built / "long.abf")["Long"]
    stream = pa.RecordBatchReader.from_stream(table)
    stream.read_next_batch()

    def read():
        assert len(pa.table(table)) == len(stream.read_all()) + 16384 == 1_200_000
        assert len(runpack.open(built / "shop.abf")) == 2

    child = multiprocessing.get_context("fork").Process(target=read, daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0


# The short runs are for the very first call, which sets things up.
@pytest.mark.parametrize("forks", [40] + [2] * 15)
def test_a_fork_while_another_thread_opens_a_model(built, forks):
    script = f"""
import os, threading, runpack
path = {str(built / "shop.abf")!r}
def keep_opening():
    while True:
        runpack.open(path)
threading.Thread(target=keep_opening, daemon=True).start()
for _ in range({forks}):
    if os.fork() == 0:
        os._exit(len(runpack.open(path)) - 2)
    assert os.wait()[1] == 0
os._exit(0)
"""
    subprocess.run([sys.executable, "-W", "ignore", "-c", script], check=True, timeout=120)


@pytest.mark.parametrize(
    "work", ["table.head().to_arrow()", "model.export(folder(), format='arrow', force=True)"]
)
def test_a_fork_while_another_thread_reads_a_lazy_model(built, tmp_path, work):
    script = f"""
import os, signal, threading, runpack
model = runpack.open({str(built / "checkpoints.pbix")!r}, lazy=True, max_in_memory_bytes=1000)
table = model["T"]
def folder():
    return os.path.join({str(tmp_path)!r}, "parent" if os.getpid() == parent else "child")
parent = os.getpid()
def keep_working():
    while True:
        {work}
{work}
threading.Thread(target=keep_working, daemon=True).start()
for _ in range(60):
    if os.fork() == 0:
        signal.alarm(20)
        {work}
        os._exit(0)
    assert os.wait()[1] == 0
os._exit(0)
"""
    subprocess.run([sys.executable, "-W", "ignore", "-c", script], check=True, timeout=300)


def test_a_failed_write_has_its_errno(built, tmp_path):
    (tmp_path / "full.csv").symlink_to("/dev/full")
    with pytest.raises(runpack.FileError) as raised:
        runpack.open(built / "shop.abf").export(tmp_path / "full.csv", tables="Sales")
    assert raised.value.errno == errno.ENOSPC


def test_the_home_folder_completion_and_pickles(built, tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    shutil.copy(built / "shop.abf", tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path / "here")
    model = runpack.open("~/shop.abf")
    assert model.export("~/out")["Sales"] == tmp_path / "out/Sales.parquet" and os.listdir() == []
    assert model._ipython_key_completions_() == ["Sales", "Products"]

    pickled = pickle.dumps(runpack.open("../shop.abf", max_table_rows=10))
    monkeypatch.chdir(tmp_path)
    assert len(pickle.loads(pickled)["Products"]) == 6
    with pytest.raises(runpack.LimitError):
        len(pickle.loads(pickled)["Sales"])
    with pytest.raises(TypeError, match="came from a path"):
        pickle.dumps(runpack.open((built / "shop.abf").read_bytes()))


def test_encode_writes_no_bytes_to_a_terminal():
    _, terminal = os.openpty()
    command = [sys.executable, "-m", "runpack", "encode", "zero-rle", "-"]
    ran = subprocess.run(command, input=b"row", stdout=terminal, stderr=subprocess.PIPE)
    assert ran.returncode == 2 and b"not for a terminal" in ran.stderr
