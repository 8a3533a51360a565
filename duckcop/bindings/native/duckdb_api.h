/* The few functions of DuckDB's stable C interface that the bridge calls, by their slots. */

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

typedef void *Handle;
typedef uint64_t Index;

typedef struct {
    void (*set_error)(Handle info, const char *message);
    Handle *(*get_database)(Handle info);
    const void *(*get_api)(Handle info, const char *version);
} ExtensionAccess;

typedef struct {
    uint64_t start, length;
} ListEntry;

typedef enum {
    TYPE_BOOLEAN = 1,
    TYPE_INTEGER = 4,
    TYPE_BIGINT = 5,
    TYPE_DOUBLE = 11,
    TYPE_VARCHAR = 17,
    TYPE_LIST = 24,
    TYPE_STRUCT = 25
} TypeId;

/* Since v1.2.0. */
#define DUCKDB_FUNCTIONS(X)                                                        \
    X(3, int, connect, (Handle, Handle *))                                         \
    X(4, void, interrupt, (Handle))                                                \
    X(6, void, disconnect, (Handle *))                                             \
    X(7, const char *, library_version, (void))                                    \
    X(156, Handle, create_logical_type, (TypeId))                                  \
    X(159, Handle, create_list_type, (Handle))                                     \
    X(163, Handle, create_struct_type, (Handle *, const char **, Index))           \
    X(184, void, destroy_logical_type, (Handle *))                                 \
    X(190, Handle, data_chunk_get_vector, (Handle, Index))                         \
    X(191, Index, data_chunk_get_size, (Handle))                                   \
    X(194, void *, vector_get_data, (Handle))                                      \
    X(195, uint64_t *, vector_get_validity, (Handle))                              \
    X(196, void, vector_ensure_validity_writable, (Handle))                        \
    X(197, void, vector_assign_string_element, (Handle, Index, const char *))      \
    X(199, Handle, list_vector_get_child, (Handle))                                \
    X(201, int, list_vector_set_size, (Handle, Index))                             \
    X(202, int, list_vector_reserve, (Handle, Index))                              \
    X(203, Handle, struct_vector_get_child, (Handle, Index))                       \
    X(209, Handle, create_scalar_function, (void))                                 \
    X(210, void, destroy_scalar_function, (Handle *))                              \
    X(211, void, scalar_function_set_name, (Handle, const char *))                 \
    X(213, void, scalar_function_set_special_handling, (Handle))                   \
    X(215, void, scalar_function_add_parameter, (Handle, Handle))                  \
    X(216, void, scalar_function_set_return_type, (Handle, Handle))                \
    X(217, void, scalar_function_set_extra_info, (Handle, const void *, void *))   \
    X(218, void, scalar_function_set_function, (Handle, void (*)(Handle, Handle, Handle))) \
    X(219, int, register_scalar_function, (Handle, Handle))                        \
    X(220, const void *, scalar_function_get_extra_info, (Handle))                 \
    X(221, void, scalar_function_set_error, (Handle, const char *))

/* Since v1.5.6. They stay NULL in an older DuckDB. */
#define CLIENT_CONTEXT_FUNCTIONS(X)                                                \
    X(501, void, destroy_client_context, (Handle *))                               \
    X(502, void, connection_get_client_context, (Handle, Handle *))                \
    X(520, void *, scalar_function_get_state, (Handle))                            \
    X(521, void, scalar_function_set_init, (Handle, void (*)(Handle)))             \
    X(523, void, scalar_function_init_set_state, (Handle, void *, void *))         \
    X(524, void, scalar_function_init_get_client_context, (Handle, Handle *))

#define DECLARE_FUNCTION(slot, result, name, parameters) result(*name) parameters;
static struct {
    DUCKDB_FUNCTIONS(DECLARE_FUNCTION)
    CLIENT_CONTEXT_FUNCTIONS(DECLARE_FUNCTION)
} duckdb;

#define BIND_FUNCTION(slot, result, name, parameters) duckdb.name = (result(*) parameters)slots[slot];
static void bind_duckdb(void *const *slots) { DUCKDB_FUNCTIONS(BIND_FUNCTION) }
static void bind_client_contexts(void *const *slots) { CLIENT_CONTEXT_FUNCTIONS(BIND_FUNCTION) }

static bool duckdb_is_before(int major, int minor, int patch) {
    int found[3] = {0};
    sscanf(duckdb.library_version(), "v%d.%d.%d", found, found + 1, found + 2);
    return found[0] != major ? found[0] < major : found[1] != minor ? found[1] < minor : found[2] < patch;
}
