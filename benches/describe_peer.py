"""Times `runpack describe` on several models in one call, against pbixray giving the same.

usage: describe_peer.py RUNPACK MODEL...
Python's start and imports are left out of pbixray's time.
"""

import statistics
import subprocess
import sys
import timeit
import warnings

from pbixray import PBIXRay


def main(runpack: str, *models: str) -> None:
    def ours() -> None:
        lines = subprocess.run([runpack, "describe", *models], check=True, capture_output=True).stdout
        assert lines.count(b"\n") == len(models)

    def peer() -> None:
        for model in map(PBIXRay, models):
            _ = model.dax_measures, model.relationships, model.power_query, model.schema

    warnings.simplefilter("ignore")
    own, other = (statistics.median(timeit.repeat(side, number=1, repeat=5)) for side in (ours, peer))
    print(f"| {len(models)} models | {own:.3f} s | {other:.3f} s | {other / own:.1f} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
