"""Writes the scipy-*.json files beside this script. Run: python3 generate-scipy.py"""
import json
from pathlib import Path

import numpy as np
import scipy
from scipy import signal

X = np.round(np.random.default_rng(1).normal(3, 1, 80), 3)


def plain(value):
    return {"re": value.real, "im": value.imag} if isinstance(value, complex) else value.tolist()


def write(name, what, cases):
    lines = ",\n".join(json.dumps(case, default=plain) for case in cases)
    source = json.dumps(f"SciPy {scipy.__version__} {what}")
    (Path(__file__).parent / f"scipy-{name}.json").write_text(f'{{"source": {source}, "cases": [\n{lines}\n]}}\n')


def zpg(z, p, k):
    return {"type": "zpg", "zeros": z, "poles": p, "gain": float(k)}


def arma(b, a):
    return {"type": "arma", "b": np.asarray(b), "a": np.asarray(a)}


def complex_parts(h):
    return {"re": h.real, "im": h.imag, "magnitude": abs(h), "phase": np.angle(h)}


BANDS = {"low": 0.3, "high": 0.45, "pass": [0.2, 0.5], "stop": [0.15, 0.4]}
KIND = {"low": "lowpass", "high": "highpass", "pass": "bandpass", "stop": "bandstop"}
DESIGNS = {
    "butter 4 low": signal.butter(4, 0.2, output="zpk"),
    "butter 5 high": signal.butter(5, 0.3, "highpass", output="zpk"),
    "butter 4 pass": signal.butter(4, [0.1, 0.3], "bandpass", output="zpk"),
    "ellip 6 low": signal.ellip(6, 1, 50, 0.3, output="zpk"),
    "cheby2 4 stop": signal.cheby2(4, 40, [0.2, 0.5], "bandstop", output="zpk"),
}

write("windows", "windows", [
    {"name": f"{name} {n}", "window": name, "arguments": [n, *rest], "w": make(n, *rest)}
    for name, make, rest in [
        ("hamming", signal.windows.hamming, []), ("hanning", signal.windows.hann, []),
        ("blackman", signal.windows.blackman, []), ("kaiser", signal.windows.kaiser, [0]),
        ("kaiser", signal.windows.kaiser, [8.6]), ("kaiser", signal.windows.kaiser, [120]),
    ]
    for n in (1, 2, 8, 13)
])

write("firwin", "firwin", [
    {"name": f"{n} {band} scale {scale}", "n": n, "W": W, "band": band, "scale": scale,
     "b": signal.firwin(n + 1, W, pass_zero=KIND[band], scale=scale)}
    for band, W in BANDS.items() for n, scale in ((20, True), (12, False), (15, True))
    if n % 2 == 0 or band in ("low", "pass")
])

write("notch", "iirnotch", [
    {"name": f"{f} Hz at {fs}", "frequency": f, "q": q, "sampleRateHz": fs, **arma(*signal.iirnotch(f, q, fs))}
    for f, q, fs in ((50, 30, 250), (60, 2, 360), (0.9, 1, 2), (50, 100, 44000), (1, 0.2, 100))
])

write("analog", "butter and cheby1 with analog=True, freqs, bilinear", [
    {"name": f"{design} {band}", "design": design, "arguments": [*first, W, band], **arma(b, a),
     "w": w, **complex_parts(signal.freqs(b, a, w)[1]), "T": 0.25, "digital": arma(*signal.bilinear(b, a, 4))}
    for design, first in (("butter", [3]), ("cheby1", [4, 0.5]))
    for band, W in (("low", 2), ("high", 3), ("pass", [1, 9]), ("stop", [2, 3]))
    for b, a in [getattr(signal, design)(*first, W, KIND[band], analog=True)]
    for w in [np.array([0.1, 1, 2.2, 3, 10])]
])

write("sections", "zpk2sos, zpk2tf, sosfilt_zi, sosfilt, sosfiltfilt, freqz_zpk", [
    {"name": name, "model": zpg(*design), "sections": sos, "arma": arma(*signal.zpk2tf(*design)),
     "zi": zi.ravel(), "x": X, "y": y, "zf": zf.ravel(), "filtfilt": signal.sosfiltfilt(sos, X),
     "freqz": {"w": w, **complex_parts(h)}}
    for name, design in DESIGNS.items()
    for sos in [signal.zpk2sos(*design)] for zi in [signal.sosfilt_zi(sos)]
    for y, zf in [signal.sosfilt(sos, X, zi=zi)] for w, h in [signal.freqz_zpk(*design, 12)]
])

write("roots", "tf2zpk", [
    {"name": name, "model": arma(b, a), "zpg": zpg(*signal.tf2zpk(b, a))}
    for name, (b, a) in {
        "ellip 5": signal.ellip(5, 1, 40, 0.4),
        "cheby2 6": signal.cheby2(6, 30, 0.5),
        "unnormalised": ([2, -1, 0.3, 4], [4, -1.2, 0.5, 0.1]),
        "roots far apart": (np.poly([1e-4, 0.5, -30, 2e4]), np.poly([0.1, -0.2, 0.3, 0.9])),
    }.items()
])
