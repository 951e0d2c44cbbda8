/* What every CPU of the architecture has: SSE2 on x86-64, NEON on ARM. */
#define VARIANT variant_baseline
#define VECTOR_BYTES 16
#if defined(__aarch64__)
#define VARIANT_NAME "neon"
#else
#define VARIANT_NAME "baseline"
#endif
#include "variant.h"
