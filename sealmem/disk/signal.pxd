cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from sealmem.disk.file cimport File
from sealmem.disk.part cimport Volume


cdef extern from *:
    """
    #define load_shared(word) __atomic_load_n(word, __ATOMIC_ACQUIRE)
    #define store_shared(word, value) __atomic_store_n(word, value, __ATOMIC_RELEASE)
    """
    uint64_t load_shared(const uint64_t *word)
    void store_shared(uint64_t *word, uint64_t value)

cdef struct Words:
    uint64_t position  # the journal's number, and its length in the low half
    uint64_t epoch  # changes when the journal is cut back
    uint64_t is_untidy  # the turn is held, or its holder did not finish
    uint64_t next_number
    uint64_t wanted_at  # when a writer that has waited long last asked for the turn
    uint64_t is_retracting  # the journal may have been cut, and the epoch not yet changed
    uint64_t boot  # stands for the folder and the machine's boot in which the position was set
    uint32_t has_doubts  # a sync has failed, and no checkpoint has made up for it
    uint32_t is_cut_off  # never in the file; see guarded_map.h


@cython.final
cdef class Signal:
    cdef Words *words
    cdef Words unmapped
    cdef File file
    cdef Volume folder
    cdef uint64_t position, epoch, boot
    cdef public bint is_current
    cdef readonly bint has_turn
    cdef bint is_mapped, is_writer, must_map

    cdef int check_no_rival(self) except -1
    cdef bint map(self) except -1
    cdef void unmap(self) noexcept
    cdef int fetch(self) except -1
    cdef int publish(self) except -1
    cpdef int announce(self, int64_t journal, int64_t length) except -1
    cpdef int begin_retracting(self) except -1
    cpdef int retract(self) except -1
    cpdef bint has_doubts(self) noexcept
    cpdef bint take_turn(self, double timeout) except -1
    cdef bint try_lock(self) except -1
    cpdef int give_turn(self) except -1

    cpdef bint is_behind(self) noexcept

    cdef inline bint was_overwritten(self) noexcept:
        return self.words != NULL and load_shared(&self.words.position) != self.position

    cdef inline bint has_news(self) noexcept:
        return (
            not self.is_current or not self.is_mapped
            or load_shared(&self.words.position) != self.position
            or load_shared(&self.words.epoch) != self.epoch
        )
