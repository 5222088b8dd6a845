"""The panel's kernel for CUDA, through CuPy. The source also compiles as C++ for the host."""

from importlib import import_module
from typing import Any

import numpy as np

from ...numerics.arrays import Array
from ..errors import ModelError
from .panel_tables import Kernel, Tables

_BLOCK, _MOST_BLOCKS, _SCRATCH = 128, 512, 2**25
LEAST_CAPABILITY = 60  # 6.0, the first with atomicAdd on doubles

SOURCE = r"""
#ifdef __CUDACC__
#define DEVICE __device__ inline
#define KERNEL extern "C" __global__
#define THREAD ((Int)blockIdx.x * blockDim.x + threadIdx.x)
#define THREADS ((Int)gridDim.x * blockDim.x)
#define ADD(place, amount) atomicAdd(&(place), amount)
#else
#include <math.h>
#define DEVICE static inline
#define KERNEL extern "C"
extern "C" { long long host_thread = 0, host_threads = 1; }
#define THREAD host_thread
#define THREADS host_threads
#define ADD(place, amount) ((place) += (amount))
#endif

typedef long long Int;
typedef unsigned long long Bits;
struct Place { Int j; double value[4], held[4], slope[4]; };

DEVICE Bits mix(Bits key, Int counter) {
    Bits x = key + (Bits)(counter + 1) * 0x9E3779B97F4A7C15ULL;
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9ULL;
    x = (x ^ (x >> 27)) * 0x94D049BB133111EBULL;
    return x ^ (x >> 31);
}

DEVICE double uniform(Bits key, Int counter) {
    return ((double)(mix(key, counter) >> 12) + 0.5) / 4503599627370496.0;
}

DEVICE double shock(Bits key, Int age, double noise) {
    if (noise == 0.0) return 0.0;
    double radius = sqrt(-2.0 * log(uniform(key, -2 * age - 2)));
    return noise * radius * cos(6.283185307179586 * uniform(key, -2 * age - 3));
}

DEVICE Place locate(const double* knots, Int size, double v) {
    Int j = 0, above = size - 1;
    while (above - j > 1) {
        Int middle = (j + above) / 2;
        if (knots[middle] <= v) j = middle; else above = middle;
    }
    double width = knots[j + 1] - knots[j], reach = (v - knots[j]) / width;
    double t = fmin(fmax(reach, 0.0), 1.0), s = 1.0 - t, past = (reach - t) * width;
    double rise = t * t * (3.0 - 2.0 * t), steep = 6.0 * t * s / width;
    double left = width * t * s * s, right = -width * t * t * s;
    Place place = {j, {1.0 - rise, rise, left + s * past, right + t * past},
                   {1.0 - rise, rise, left, right},
                   {-steep, steep, s * (1.0 - 3.0 * t), t * (3.0 * t - 2.0)}};
    return place;
}

DEVICE double at(const double* splines, Int size, Int k, Int j, const double* w) {
    const double* y = splines + 2 * k * size + j;
    return w[0] * y[0] + w[1] * y[1] + w[2] * y[size] + w[3] * y[size + 1];
}

// `promises` and `taken` are scratch, [lag, thread], so that neighbouring threads read together.
KERNEL void lives(const double* knots, const double* splines, const Int* source, const Int* target,
                  double entry, double noise, double survival, Int lags, Int seed, Int size,
                  Int branches, Int first, Int last, double* promises, Int* taken,
                  double* effects, double* cells) {
    const Int width = 4 * branches * size + 1;
    const Bits stream = mix((Bits)seed, 0);
    for (Int agent = first + THREAD; agent < last; agent += THREADS) {
        Bits key = mix(stream, agent);
        Int age = (Int)(log(uniform(key, 0)) / log(survival)), group = 0;
        double v = entry + shock(key, 0, noise), outcome[2], adjoint[2];
        for (Int step = 0; step < age; ++step) {
            Place p = locate(knots, size, v);
            double draw = uniform(key, step + 1);
            Int branch = 0, n = age - 1 - step;
            for (Int k = 0; k < branches; ++k)
                if (source[k] == group && draw > 0.0) {
                    draw -= at(splines, size, branches + k, p.j, p.held);
                    branch = k;
                }
            if (n < lags) {
                promises[n * THREADS + THREAD] = v;
                taken[n * THREADS + THREAD] = branch;
            }
            v = at(splines, size, branch, p.j, p.value) + shock(key, step + 1, noise);
            group = target[branch];
        }
        Place now = locate(knots, size, v);
        double* cell = cells + 3 * (group * (size - 1) + now.j);
        ADD(cell[0], 1.0);
        for (int o = 0; o < 2; ++o) {
            outcome[o] = at(splines, size, 2 * (branches + group) + o, now.j, now.value);
            adjoint[o] = at(splines, size, 2 * (branches + group) + o, now.j, now.slope);
            ADD(cell[1 + o], outcome[o]);
        }
        for (Int n = 0; n < age && n < lags; ++n) {
            v = promises[n * THREADS + THREAD];
            Int branch = taken[n * THREADS + THREAD];
            Place p = locate(knots, size, v);
            double chance = at(splines, size, branches + branch, p.j, p.held);
            bool inside = knots[0] <= v && v <= knots[size - 1];
            double tilt = inside ? at(splines, size, branches + branch, p.j, p.slope) : 0.0;
            double stretch = at(splines, size, branch, p.j, p.slope);
            for (int o = 0; o < 2; ++o) {
                double score = outcome[o] / chance;
                double* row = effects + (2 * n + o) * width + 2 * branch * size + p.j;
                for (int c = 0; c < 4; ++c) {
                    ADD(row[c / 2 * size + c % 2], adjoint[o] * p.value[c]);
                    ADD(row[(2 * branches + c / 2) * size + c % 2], score * p.held[c]);
                }
                adjoint[o] = adjoint[o] * stretch + score * tilt;
            }
        }
        if (0 < age && age <= lags)
            for (int o = 0; o < 2; ++o)
                ADD(effects[(2 * (age - 1) + o + 1) * width - 1], adjoint[o]);
    }
}
"""


def arguments(tables: Tables, first: int, last: int, threads: int, xp: Any) -> tuple[Any, ...]:
    """Those of `lives`, as arrays of the module `xp`: CuPy or NumPy. The last two are the sums."""
    counts = tables.lags, tables.seed, len(tables.knots), len(tables.source), first, last
    return (
        *(xp.asarray(np.ascontiguousarray(array)) for array in tables[:4]),
        *map(np.float64, (tables.entry, tables.noise, tables.survival)),
        *map(np.int64, counts),
        xp.empty(tables.lags * threads, np.float64),
        xp.empty(tables.lags * threads, np.int64),
        *map(xp.asarray, tables.empty_sums()),
    )


def device_kernel() -> Kernel:
    """The kernel on the current GPU, or a `ModelError` that says what is missing."""
    try:
        cupy = import_module("cupy")
    except ImportError:
        raise ModelError(
            "The device cuda needs a GPU and CuPy: install saddlepath[gpu], or use the cpu."
        ) from None
    try:
        missing = "" if cupy.cuda.runtime.getDeviceCount() else "there is no device"
    except RuntimeError as error:
        missing = str(error)
    if missing:
        raise ModelError(f"No GPU was found for the device cuda ({missing}). Use the cpu.")
    capability = int(cupy.cuda.Device().compute_capability)
    if capability < LEAST_CAPABILITY:
        raise ModelError(
            f"The device cuda needs compute capability {LEAST_CAPABILITY / 10} or later, and this "
            f"GPU has {capability / 10}. Use the cpu."
        )
    lives = cupy.RawKernel(SOURCE, "lives")

    def simulate(tables: Tables, first: int, last: int) -> tuple[Array, Array]:
        blocks = max(1, min(_MOST_BLOCKS, _SCRATCH // (tables.lags * _BLOCK)))
        given = arguments(tables, first, last, blocks * _BLOCK, cupy)
        lives((blocks,), (_BLOCK,), given)
        return cupy.asnumpy(given[-2]), cupy.asnumpy(given[-1])

    return simulate
