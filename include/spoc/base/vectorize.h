#pragma once

/// Compiles a loop for plain x86-64 and for AVX2, and picks one when the program starts, because
/// login and compute nodes differ. AVX-512 is left out: the unaligned 64-byte loads of a stencil
/// come from memory at half the rate. Such a function must not be virtual and must not throw.
#if defined(SPOC_HAVE_TARGET_CLONES) && !defined(__clang__)
#define SPOC_VECTORIZED __attribute__((flatten, target_clones("arch=x86-64-v3", "default")))
#else
#define SPOC_VECTORIZED
#endif

/// Stands before a loop in which no iteration reads what another one writes.
#if defined(__GNUC__) && !defined(__clang__)
#define SPOC_INDEPENDENT_ITERATIONS _Pragma("GCC ivdep")
#else
#define SPOC_INDEPENDENT_ITERATIONS _Pragma("omp simd")
#endif
