/* One build of the kernel. The includer defines VARIANT, VARIANT_NAME and VECTOR_BYTES, and
 * TARGET if the build needs instructions that the compiler does not assume. */

/* System headers come first, so that they are not compiled for the target. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#if defined(__x86_64__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#include "kernel.h"

#define PRAGMA(text) _Pragma(#text)
#define EXPANDED_PRAGMA(text) PRAGMA(text)

#if defined(TARGET) && defined(__clang__)
EXPANDED_PRAGMA(clang attribute push(__attribute__((target(TARGET))), apply_to = function))
#elif defined(TARGET)
EXPANDED_PRAGMA(GCC target(TARGET))
#endif

#include "clx.h"
#include "spectra.h"
#include "superdiagonals.h"

#if defined(TARGET) && defined(__clang__)
#pragma clang attribute pop
#endif

const Variant VARIANT = {VARIANT_NAME, spectra, clx, superdiagonals, superdiagonal_form};
