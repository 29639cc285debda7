"""Times one SciPy job on the raw doubles of standard input; prints the best seconds and the last output."""

import json
import sys
import timeit

import numpy as np
from scipy import signal, stats

x = np.frombuffer(sys.stdin.buffer.read()).copy()
job, argument = sys.argv[1], json.loads(sys.argv[2])


def siegelslopes():
    windows = np.lib.stride_tricks.sliding_window_view(x, argument)
    return [stats.siegelslopes(y[~np.isnan(y)], np.flatnonzero(~np.isnan(y)))[0] for y in windows]


work, runs = {
    "siegelslopes": (siegelslopes, 3),
    "sosfilt": (lambda: signal.sosfilt(argument["sections"], x), 15),
    "lfilter": (lambda: signal.lfilter(argument["b"], argument.get("a", [1]), x), 15),
}[job]
print(min(timeit.repeat(work, number=1, repeat=runs)), float(work()[-1]))
