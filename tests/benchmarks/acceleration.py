"""A simulated week at 100 Hz in each raw format: python -m tests.benchmarks.acceleration"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import sleeptransform as st
from tests.raw_files import Wrist, write_wrist

TRUE_HZ = {"gt3x": 100, "cwa": 98.9, "bin": 100}
# Each job runs in a process of its own, for its peak memory. The first round warms the imports.
_SCRIPT = """
import json, re, sys, time, warnings
warnings.simplefilter("ignore")
import {module}
path, times = sys.argv[1], []
for _ in range({repeats}):
    began = time.{clock}()
    {job}
    times.append(time.{clock}() - began)
peak_kb = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(json.dumps([min(times), int(peak_kb) / 1000]))
"""
JOBS = {
    "sleeptransform": "sleeptransform.extract_features(sleeptransform.read_cohort(path))",
    "actfast": "actfast.read(path)",
}


def measure(module, path, repeats, clock):
    """The shortest time in seconds, and the peak memory in MB."""
    script = _SCRIPT.format(module=module, job=JOBS[module], repeats=repeats, clock=clock)
    command = [sys.executable, "-c", script, str(path)]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def accuracy(wrist, path):
    X = st.read_cohort(path)
    labels = st.AngleSleepLabeller(sleep="inactivity").predict(X).item().stages
    enmo, n = X["enmo"].item().values, min(labels.size, wrist.hour.size)
    truth = np.where(wrist.worn, np.where(wrist.asleep, "S", "W"), "?")
    off = np.nanmean(enmo) / np.nanmean(wrist.true_enmo_mg()) - 1
    return (
        f"calibration {X['calibration'].item()}, mean ENMO {off:+.2%} off the truth, "
        f"{np.mean(labels[:n] == truth[:n]):.2%} of epochs rightly sleep, wake or not worn"
    )


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("formats", nargs="*", default=list(TRUE_HZ), help="gt3x, cwa or bin")
    parser.add_argument("--days", type=float, default=7)
    parser.add_argument(
        "--tenfold", action="store_true", help="also ten times as long; 8 GB of disk"
    )
    parser.add_argument("--no-peer", action="store_true", help="without actfast")
    parser.add_argument("--cpu", action="store_true", help="processor time, for a busy machine")
    parser.add_argument("--repeats", type=int, default=3)
    asked = parser.parse_args(arguments)
    clock, hours = "process_time" if asked.cpu else "perf_counter", 24 * asked.days
    for ending in asked.formats:
        with tempfile.TemporaryDirectory() as folder:
            wrist = Wrist(hours, TRUE_HZ[ending], off=((2.2, 5.1), (66.4, 75)))
            path = write_wrist(wrist, Path(folder, f"simulated.{ending}"))
            print(f".{ending}, {asked.days:g} days: {accuracy(wrist, path)}")
            ours_s, ours_mb = measure("sleeptransform", path, asked.repeats, clock)
            print(f"  file to table: {ours_s:.2f} s, {ours_mb:.0f} MB")
            if not asked.no_peer:
                peer_s, peer_mb = measure("actfast", path, asked.repeats, clock)
                print(f"  actfast, reading only: {peer_s:.2f} s, {peer_mb:.0f} MB")
                print(f"  ours takes {ours_s / peer_s:.2f} times as long")
            if asked.tenfold:
                write_wrist(Wrist(10 * hours, wrist.hz, wrist.off), path)
                long_s, long_mb = measure("sleeptransform", path, 1, clock)
                print(f"  ten times the length: {long_s:.1f} s, {long_mb:.0f} MB")


if __name__ == "__main__":
    main()
