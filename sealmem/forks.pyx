"""Notices a fork, even one made from C, as by uWSGI, which runs none of Python's hooks.

One word of memory is 1, and a child finds it 0. So a call can ask at the cost of one load.
"""

import os


cdef extern from *:
    """
    #include <fcntl.h>
    #include <pthread.h>
    #include <unistd.h>
    #include <sys/mman.h>
    static int *fork_mark;
    static unsigned char holds_lock[1 << 16];  /* by descriptor */
    static int locks_end;
    /* A child that never makes a call must not keep a lock alive after its parent has died. */
    static void in_child(void) {
        int nothing = locks_end ? open("/dev/null", O_RDONLY) : -1;
        *fork_mark = 0;
        for (int descriptor = 0; descriptor < locks_end && nothing >= 0; descriptor++)
            if (holds_lock[descriptor] && dup2(nothing, descriptor) >= 0)
                fcntl(descriptor, F_SETFD, FD_CLOEXEC);
        if (nothing >= 0) close(nothing);
    }
    static void set_holds_lock(int descriptor, int holds) {
        if ((size_t)descriptor >= sizeof holds_lock) return;
        holds_lock[descriptor] = holds;
        if (holds && descriptor >= locks_end) locks_end = descriptor + 1;
    }
    /* Linux 4.14 added MADV_WIPEONFORK, which also sees a raw `clone`. Elsewhere the C library tells. */
    static int make_fork_mark(void) {
        fork_mark = mmap(NULL, sizeof(int), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (fork_mark == MAP_FAILED) return 0;
    #ifdef MADV_WIPEONFORK
        madvise(fork_mark, sizeof(int), MADV_WIPEONFORK);
    #endif
        return *fork_mark = !pthread_atfork(NULL, NULL, in_child);
    }
    """
    int *fork_mark
    bint make_fork_mark()
    void set_holds_lock(int descriptor, bint holds)

if not make_fork_mark():
    raise MemoryError

cdef list hooks = []


def on_fork(hook):
    hooks.append(hook)


cdef void keep_from_children(int descriptor, bint keeps) noexcept:
    set_holds_lock(descriptor, keeps)


cdef const int *same_process() noexcept:
    return fork_mark


cpdef int notice_fork() except -1:
    if not fork_mark[0]:
        fork_mark[0] = 1
        try:
            for hook in hooks:
                hook()
        except BaseException:  # Ctrl-C must not leave a handle with its parent's files
            fork_mark[0] = 0
            raise
    return 0


os.register_at_fork(after_in_child=notice_fork)
