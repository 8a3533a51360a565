/* Whether this processor can run the kernels. It asks cpuid itself, since
   __builtin_cpu_supports finds no feature in a library that ziglang has linked. */

#ifdef NEEDS_AVX2
#include <cpuid.h>

static bool has_all(unsigned present, unsigned wanted) { return (present & wanted) == wanted; }

static bool processor_is_sufficient(void) {
    unsigned extended = bit_AVX2 | bit_BMI | bit_BMI2, saved_registers = 0x06, a, b, c, d;
#ifdef NEEDS_AVX512F
    extended |= bit_AVX512F | bit_AVX512BW | bit_AVX512CD | bit_AVX512DQ | bit_AVX512VL;
    saved_registers |= 0xE0;
#endif
    if (!__get_cpuid(1, &a, &b, &c, &d) || !has_all(c, bit_FMA | bit_OSXSAVE)) return false;
    if (!__get_cpuid_count(7, 0, &a, &b, &c, &d) || !has_all(b, extended)) return false;
    __asm__("xgetbv" : "=a"(a), "=d"(d) : "c"(0)); /* the system must save the wide registers too */
    return has_all(a, saved_registers);
}
#else
static bool processor_is_sufficient(void) { return true; }
#endif
