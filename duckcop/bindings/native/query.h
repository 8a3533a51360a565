/* Finds the flag that DuckDB sets on a cancelled query, which its C interface does not offer.

   From v1.5.6 that interface hands a function its client context, in a wrapper. At load time the extension
   interrupts a connection of its own, to see which byte of a context changes. If anything is not as
   expected there, kernels are told of no query, and only their time limit stops them. */

enum { SEARCHED_BYTES = 64 }; /* a context is several times this size */

static int flag_offset = -1;

static uint8_t *unwrapped(Handle wrapper) {
    uint8_t *context = wrapper ? *(uint8_t **)wrapper : NULL;
    duckdb.destroy_client_context(&wrapper);
    return context;
}

/* The connection is of no further use afterwards. */
static void find_flag(Handle connection) {
    Handle wrapper = NULL;
    duckdb.connection_get_client_context(connection, &wrapper);
    uint8_t before[SEARCHED_BYTES], *context = unwrapped(wrapper);
    if (!context || context != *(uint8_t **)connection) return;
    memcpy(before, context, sizeof before);
    duckdb.interrupt(connection);
    int changes = 0, offset = -1;
    for (int i = 0; i < SEARCHED_BYTES; i++)
        if (context[i] != before[i]) changes++, offset = i;
    if (changes == 1 && before[offset] == 0 && context[offset] == 1)
        __atomic_store_n(&flag_offset, offset, __ATOMIC_RELEASE);
}

static bool is_cancelled(uint8_t *flag) { return __atomic_load_n(flag, __ATOMIC_RELAXED) == 1; }

static void cancel(uint8_t *flag) {
    __atomic_compare_exchange_n(flag, &(uint8_t){0}, 1, false, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
}

/* DuckDB calls this once for each thread of a query that evaluates a heavy function. */
static void remember_flag(Handle info) {
    int offset = __atomic_load_n(&flag_offset, __ATOMIC_ACQUIRE);
    Handle wrapper = NULL;
    if (offset >= 0) duckdb.scalar_function_init_get_client_context(info, &wrapper);
    duckdb.scalar_function_init_set_state(info, wrapper ? unwrapped(wrapper) + offset : NULL, NULL);
}

static void describe_query(Handle info, int64_t *call) {
    call[QUERY] = (intptr_t)duckdb.scalar_function_get_state(info);
    call[IS_CANCELLED] = (intptr_t)is_cancelled;
    call[CANCEL] = (intptr_t)cancel;
}
