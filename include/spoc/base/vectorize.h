#pragma once

/// Compiles a loop once per x86-64 instruction set and picks one when the program starts, because
/// login and compute nodes differ. Such a function must not be virtual and must not throw.
#if defined(SPOC_HAVE_TARGET_CLONES) && !defined(__clang__)
#define SPOC_VECTORIZED \
  __attribute__((flatten, target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define SPOC_VECTORIZED
#endif
