cimport cython

from sealmem.memory cimport Floats, Ints

cdef int BINS_PER_OCTAVE, BINS, TABLED_AGES, PRIOR_REUSES
cdef double NEGLIGIBLE


@cython.final
cdef class ReuseModel:
    cdef int kinds, bins
    cdef Floats reuses, exposures, densities, common_hazards, hits, stays, starts
    cdef Ints ends, bins_by_age

    cdef int bin_of(self, int age) noexcept
    cdef void add_reuse(self, int kind, int age_bin) noexcept
    cdef void add_exposure(self, int kind, int age_bin, double time) noexcept
    cdef double density(self, int kind, int age_bin) noexcept
    @cython.locals(age_bin=int)
    cdef int poorest_bin(self, int kind, int last_bin) noexcept
    @cython.locals(kind=int, cell=int)
    cdef void refit(self, double kept) noexcept
    @cython.locals(age_bin=int, kind=int)
    cdef void fit_common_hazards(self) noexcept
    @cython.locals(age_bin=int)
    cdef void fit_survival(self, int kind) noexcept
    @cython.locals(age_bin=int, end=int)
    cdef void fit_densities(self, int kind) noexcept
