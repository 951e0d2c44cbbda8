#if defined(__x86_64__)
#define VARIANT variant_avx2
#define VARIANT_NAME "avx2"
#define VECTOR_BYTES 32
#define TARGET "avx2,fma"
#include "variant.h"
#endif
