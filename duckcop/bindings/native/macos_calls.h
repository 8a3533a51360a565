/* The Linux calls of runtime/machine.py, on macOS. Kernels pass and take 64-bit words. */

#include <dlfcn.h>
#include <pthread.h>
#include <time.h>
#include <unistd.h>

enum { CALENDAR_CLOCK = 0, THREAD_CLOCK = 3, STACK_BYTES = 8 << 20 };

int64_t linux_clock_gettime(int64_t clock, struct timespec *time) {
    if (clock == THREAD_CLOCK) return clock_gettime(CLOCK_THREAD_CPUTIME_ID, time);
    return clock_gettime(clock == CALENDAR_CLOCK ? CLOCK_REALTIME : CLOCK_MONOTONIC_RAW_APPROX, time);
}

int linux_start_thread(pthread_t *handle, void *(*start)(void *), void *argument) {
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    int error = pthread_create(handle, &attributes, start, argument);
    pthread_attr_destroy(&attributes);
    return error;
}

int64_t linux_pthread_join(pthread_t thread, void **result) { return pthread_join(thread, result); }
void *linux_dlsym(void *whole_process, const char *name) { return dlsym(RTLD_DEFAULT, name); }
int64_t linux_dladdr(void *address, Dl_info *found) { return dladdr(address, found); }
int64_t linux_pthread_key_create(pthread_key_t *key, void *destructor) { return pthread_key_create(key, NULL); }
void *linux_pthread_getspecific(int64_t key) { return pthread_getspecific(key); }
int64_t linux_pthread_setspecific(int64_t key, void *value) { return pthread_setspecific(key, value); }
int64_t linux_madvise(void *address, int64_t size, int64_t advice) { return 0; }
int64_t linux_usleep(int64_t microseconds) { return usleep(microseconds); }
