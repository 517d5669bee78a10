/* A shared mapping of a small file, which survives the emptying of that file.

   Touching a page past a file's end is a SIGBUS. The handler here puts a private page of 0xFF bytes
   in place of such a mapping, and passes every other fault on to the handler that came before it. */
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

/* They are reused and never freed, so that the handler can walk them at any moment. */
typedef struct Guard {
    char *volatile start;
    size_t size;
    struct Guard *next;
} Guard;

static Guard *volatile guards;
static struct sigaction earlier_action;

static int cut_off(char *start, size_t size) {
    int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED;
    if (mmap(start, size, PROT_READ | PROT_WRITE, flags, -1, 0) == MAP_FAILED) return 0;
    memset(start, 0xFF, size);
    return 1;
}

/* In a forked child, where a mapping would keep the parent's lock on the file alive. */
static void cut_off_all(void) {
    for (Guard *guard = guards; guard; guard = guard->next)
        if (guard->start) cut_off(guard->start, guard->size);
}

static void on_bus_error(int number, siginfo_t *info, void *context) {
    int is_fault = info->si_code > 0;
    for (Guard *guard = guards; guard && is_fault; guard = guard->next) {
        char *start = guard->start;
        int is_here = start && (size_t)((char *)info->si_addr - start) < guard->size;
        if (is_here && cut_off(start, guard->size)) return;
    }
    if (earlier_action.sa_flags & SA_SIGINFO) {
        earlier_action.sa_sigaction(number, info, context);
    } else if (earlier_action.sa_handler != SIG_DFL && earlier_action.sa_handler != SIG_IGN) {
        earlier_action.sa_handler(number);
    } else if (is_fault || earlier_action.sa_handler == SIG_DFL) {
        signal(SIGBUS, SIG_DFL);
        raise(SIGBUS);
    }
}

/* A handler that came later may lead back here, so it is not put behind this one. */
static void watch_bus_errors(void) {
    struct sigaction action;
    sigaction(SIGBUS, NULL, &action);
    if (guards && ((action.sa_flags & SA_SIGINFO) || action.sa_handler != SIG_DFL)) return;
    earlier_action = action;
    action.sa_sigaction = on_bus_error;
    action.sa_flags = SA_SIGINFO | SA_ONSTACK;
    sigaction(SIGBUS, &action, NULL);
}

/* NULL, with errno set, on failure. One thread at a time may call this or `guarded_unmap`. */
static void *guarded_map(int descriptor, size_t size, int access) {
    Guard *guard = guards;
    watch_bus_errors();
    if (!guard) pthread_atfork(NULL, NULL, cut_off_all);
    while (guard && guard->start) guard = guard->next;
    if (!guard) {
        if (!(guard = calloc(1, sizeof(Guard)))) return NULL;
        guard->next = guards;
        guards = guard;
    }
    char *start = mmap(NULL, size, access, MAP_SHARED, descriptor, 0);
    if (start == MAP_FAILED) return NULL;
    guard->size = size;
    return guard->start = start;
}

static void guarded_unmap(void *start, size_t size) {
    for (Guard *guard = guards; guard; guard = guard->next)
        if (guard->start == start) guard->start = NULL;
    munmap(start, size);
}
