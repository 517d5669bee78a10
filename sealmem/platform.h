/* What differs between systems, and between the fast and the checked build. */
#ifndef SEALMEM_PLATFORM_H
#define SEALMEM_PLATFORM_H

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__ || UINTPTR_MAX != UINT64_MAX
#error "sealmem needs a 64-bit little-endian processor"
#endif

/* The two halves of a 128-bit product, folded together. */
static inline uint64_t fold_multiply(uint64_t a, uint64_t b) {
    __uint128_t product = (__uint128_t)a * b;
    return (uint64_t)product ^ (uint64_t)(product >> 64);
}

/* Without the empty statement, GCC takes a function that only prefetches for one that does nothing,
   and removes the calls to it. */
static inline void prefetch(const void *address) {
    __builtin_prefetch(address);
    __asm__ volatile("");
}

#ifdef SEALMEM_CHECKED
/* The address sanitizer sees overruns on the heap only. */
static inline void *pages_resize(void *old, size_t old_size, size_t size) {
    void *fresh = NULL;
    if (posix_memalign(&fresh, 4096, size)) return NULL;
    if (old) memcpy(fresh, old, old_size < size ? old_size : size);
    free(old);
    return fresh;
}
static inline void pages_free(void *start, size_t size) { free(start); }
static inline void pages_discard(void *start, size_t size) { memset(start, 0xA5, size); }
static inline void pages_join(void *start, size_t used, size_t size) {}
#else
static inline void pages_free(void *start, size_t size) { munmap(start, size); }

static inline void *pages_resize(void *old, size_t old_size, size_t size) {
    void *fresh;
#ifdef MREMAP_MAYMOVE
    if (old) {
        fresh = mremap(old, old_size, size, MREMAP_MAYMOVE);
        return fresh == MAP_FAILED ? NULL : fresh;
    }
#endif
    fresh = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (fresh == MAP_FAILED) return NULL;
#ifdef MADV_NOHUGEPAGE
    /* A huge page would make up to 2 MiB resident that nobody has counted. */
    madvise(fresh, size, MADV_NOHUGEPAGE);
#endif
    if (old) {
        memcpy(fresh, old, old_size < size ? old_size : size);
        munmap(old, old_size);
    }
    return fresh;
}

/* Give the pages back to the system and keep their addresses. */
static inline void pages_discard(void *start, size_t size) { madvise(start, size, MADV_DONTNEED); }

/* Turn the part that is in use into huge pages, where the system will: random access then waits
   less for address translation, and no more memory is resident. Linux 6.1 added MADV_COLLAPSE. */
static inline void pages_join(void *start, size_t used, size_t size) {
#ifdef __linux__
    enum { COLLAPSE = 25 };
    madvise(start, size, MADV_HUGEPAGE);
    madvise(start, used & -(size_t)4096, COLLAPSE);
    madvise(start, size, MADV_NOHUGEPAGE);
#endif
}
#endif

#endif
