/* Chooses the level of the kernels that this processor runs. It asks cpuid itself, since
   __builtin_cpu_supports finds no feature in a library that ziglang has linked. */

#ifdef __x86_64__
#include <cpuid.h>

static bool has_all(unsigned present, unsigned wanted) { return (present & wanted) == wanted; }

static int processor_rank(void) {
    unsigned a, b, c, d, saved_registers;
    if (!__get_cpuid(1, &a, &b, &c, &d) || !has_all(c, bit_FMA | bit_MOVBE | bit_F16C | bit_OSXSAVE)) return 1;
    if (!__get_cpuid(0x80000001, &a, &b, &c, &d) || !has_all(c, bit_LZCNT)) return 1;
    if (!__get_cpuid_count(7, 0, &a, &b, &c, &d) || !has_all(b, bit_AVX2 | bit_BMI | bit_BMI2)) return 1;
    __asm__ volatile("xgetbv" : "=a"(saved_registers), "=d"(d) : "c"(0)); /* the system must save the wide ones too */
    if (!has_all(saved_registers, 0x06)) return 1;
    unsigned avx512 = bit_AVX512F | bit_AVX512BW | bit_AVX512CD | bit_AVX512DQ | bit_AVX512VL;
    return has_all(b, avx512) && has_all(saved_registers, 0xE0) ? 4 : 3;
}
#else
static int processor_rank(void) { return 1; }
#endif

static int choose_level(void) {
    const char *asked = getenv("DUCKCOP_CPU");
    int rank = processor_rank(), chosen = -1;
    for (int i = 0; i < (int)COUNT(LEVELS); i++)
        if (LEVELS[i].rank <= rank && (chosen < 0 || (asked && strcmp(asked, LEVELS[i].name) == 0))) chosen = i;
    return chosen;
}

/* The index in LEVELS of the one that DUCKCOP_CPU names, else of the fastest, or -1 if none can run. */
static int chosen_level(void) {
    enum { UNKNOWN = -2 };
    static int chosen = UNKNOWN;
    if (__atomic_load_n(&chosen, __ATOMIC_RELAXED) == UNKNOWN) __atomic_store_n(&chosen, choose_level(), __ATOMIC_RELAXED);
    return __atomic_load_n(&chosen, __ATOMIC_RELAXED);
}
