import multiprocessing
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
