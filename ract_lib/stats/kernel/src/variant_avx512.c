#if defined(__x86_64__)
#define VARIANT variant_avx512
#define VARIANT_NAME "avx512"
#define VECTOR_BYTES 64
#define TARGET "avx512f,avx2,fma"
#include "variant.h"
#endif
