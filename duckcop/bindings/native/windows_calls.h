/* The Linux calls of runtime/machine.py, on Windows. Kernels pass and take 64-bit words. */

#define WIN32_LEAN_AND_MEAN
#define PSAPI_VERSION 2 /* in kernel32 */
#include <windows.h>

#include <psapi.h>

enum { THREAD_CLOCK = 3, JOIN_MILLISECONDS = 50, STACK_BYTES = 8 << 20, MOST_MODULES = 4096 };

static int64_t ticks_of(FILETIME time) { return (int64_t)time.dwHighDateTime << 32 | time.dwLowDateTime; }

/* Kernels only take differences of the calendar clock, or give it to the timed join, which ignores it. */
int64_t linux_clock_gettime(int64_t clock, int64_t *time) {
    FILETIME created, ended, system, user;
    LARGE_INTEGER ticks, per_second = {.QuadPart = 10000000};
    if (clock == THREAD_CLOCK && GetThreadTimes(GetCurrentThread(), &created, &ended, &system, &user)) {
        ticks.QuadPart = ticks_of(system) + ticks_of(user);
    } else {
        QueryPerformanceCounter(&ticks);
        QueryPerformanceFrequency(&per_second);
    }
    time[0] = ticks.QuadPart / per_second.QuadPart;
    time[1] = ticks.QuadPart % per_second.QuadPart * 1000000000 / per_second.QuadPart;
    return 0;
}

int linux_start_thread(HANDLE *handle, LPTHREAD_START_ROUTINE start, void *argument) {
    *handle = CreateThread(NULL, STACK_BYTES, start, argument, STACK_SIZE_PARAM_IS_A_RESERVATION, NULL);
    return *handle == NULL;
}

static int64_t join_within(HANDLE thread, DWORD milliseconds) {
    if (WaitForSingleObject(thread, milliseconds) == WAIT_TIMEOUT) return 1;
    CloseHandle(thread);
    return 0;
}

static int64_t timed_join(HANDLE thread) { return join_within(thread, JOIN_MILLISECONDS); }
static int64_t this_thread(void) { return GetCurrentThreadId(); }

int64_t linux_pthread_join(HANDLE thread, void *result) { return join_within(thread, INFINITE); }

void *linux_dlsym(void *whole_process, const char *name) {
    if (strcmp(name, "pthread_self") == 0) return this_thread;
    if (strcmp(name, "sched_yield") == 0) return SwitchToThread;
    if (strcmp(name, "pthread_timedjoin_np") == 0) return timed_join;
    HMODULE modules[MOST_MODULES];
    DWORD bytes = 0;
    FARPROC found = NULL;
    if (!EnumProcessModules(GetCurrentProcess(), modules, sizeof modules, &bytes)) return NULL;
    for (DWORD i = 0; !found && i < MOST_MODULES && i < bytes / sizeof *modules; i++)
        found = GetProcAddress(modules[i], name);
    return found;
}

int64_t linux_pthread_key_create(int64_t *key, void *destructor) { return (*key = TlsAlloc()) == TLS_OUT_OF_INDEXES; }
void *linux_pthread_getspecific(int64_t key) { return TlsGetValue(key); }
int64_t linux_pthread_setspecific(int64_t key, void *value) { return !TlsSetValue(key, value); }
int64_t linux_dladdr(void *address, void *found) { return 0; }
int64_t linux_madvise(void *address, int64_t size, int64_t advice) { return 0; }

int64_t linux_usleep(int64_t microseconds) {
    Sleep(microseconds / 1000);
    return 0;
}
