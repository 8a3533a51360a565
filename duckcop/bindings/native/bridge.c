/* Registers the catalogue with DuckDB, and carries each chunk to its driver and the results back.
   The layouts are those of runtime/record.py and bindings/marshalling. */

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "duckdb_api.h"

#if defined(_WIN32)
#include "windows_calls.h"
#define EXPORTED __declspec(dllexport)
#elif defined(__APPLE__)
#include "macos_calls.h"
#endif
#ifndef EXPORTED
#define EXPORTED
#endif

#define COUNT(array) (sizeof(array) / sizeof(array)[0])

typedef struct Type {
    TypeId id;
    const char *field;
    Index child_count;
    const struct Type *children;
    Index name_count;
    const char *const *names;
} Type;

/* Numba's convention: the first two arguments take the result and the error, and a status above 0 is a failure. */
typedef int32_t Driver(void *result, void *error, int64_t *call);

typedef struct {
    const char *name;
    int rank;
} Level;

typedef struct {
    const char *symbol;
    Driver *const *by_level;
} Kernel;

typedef struct {
    const char *name, *error_prefix;
    const Kernel *driver;
    bool is_heavy;
    Index input_nodes, output_nodes;
    Type arguments, result;
} Function;

typedef struct {
    int64_t code;
    const char *text;
} Text;

typedef struct {
    int64_t rows, columns, elements[];
} Block;

#include "catalogue.h"
#include "processor.h"
#include "query.h"

static const char *text_of(int64_t code) {
    for (Index i = 0; i < COUNT(TEXTS); i++)
        if (TEXTS[i].code == code) return TEXTS[i].text;
    return NULL;
}

static double as_double(int64_t bits) {
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* Fills the input nodes of a vector and its children, and returns the next node. */
static int64_t *describe(const Type *type, Handle vector, int64_t *node) {
    node[VALUES] = type->id == TYPE_STRUCT ? 0 : (intptr_t)duckdb.vector_get_data(vector);
    node[VALIDITY] = (intptr_t)duckdb.vector_get_validity(vector);
    node += INPUT_NODE_WORDS;
    if (type->id == TYPE_LIST) return describe(type->children, duckdb.list_vector_get_child(vector), node);
    for (Index i = 0; i < type->child_count; i++)
        node = describe(&type->children[i], duckdb.struct_vector_get_child(vector, i), node);
    return node;
}

static void set_valid(Handle vector, Index row, bool valid) {
    if (!valid) duckdb.vector_ensure_validity_writable(vector);
    uint64_t *bitmap = duckdb.vector_get_validity(vector), bit = (uint64_t)1 << (row % 64);
    if (bitmap) bitmap[row / 64] = valid ? bitmap[row / 64] | bit : bitmap[row / 64] & ~bit;
}

static void set_all_valid(Handle vector, const uint8_t *valid, Index rows) {
    if (duckdb.vector_get_validity(vector) || memchr(valid, 0, rows))
        for (Index row = 0; row < rows; row++) set_valid(vector, row, valid[row]);
}

static void write_values(const Type *type, Handle vector, Index start, const int64_t *words, Index count) {
    void *data = duckdb.vector_get_data(vector);
    if (type->id == TYPE_DOUBLE || type->id == TYPE_BIGINT) {
        if (count) memcpy((int64_t *)data + start, words, 8 * count);
        return;
    }
    for (Index i = 0; i < count; i++) {
        if (type->id == TYPE_INTEGER) {
            ((int32_t *)data)[start + i] = (int32_t)words[i];
        } else if (type->id == TYPE_BOOLEAN) {
            ((bool *)data)[start + i] = words[i] != 0;
        } else {
            const char *text = (Index)words[i] < type->name_count ? type->names[words[i]] : text_of(words[i]);
            duckdb.vector_assign_string_element(vector, start + i, text ? text : "");
            if (!text) set_valid(vector, start + i, false);
        }
    }
}

static Handle sized_child(Handle list, Index size) {
    if (duckdb.list_vector_reserve(list, size) || duckdb.list_vector_set_size(list, size)) return NULL;
    return duckdb.list_vector_get_child(list);
}

static bool write_lists(const Type *type, Handle vector, Block *const *blocks, Index rows) {
    Index list_total = 0, element_total = 0;
    for (Index row = 0; row < rows; row++) {
        if (!blocks[row]) continue;
        list_total += blocks[row]->rows;
        element_total += blocks[row]->rows * blocks[row]->columns;
    }
    bool nested = type->children->id == TYPE_LIST;
    const Type *leaf_type = nested ? type->children->children : type->children;
    Handle child = sized_child(vector, list_total);
    Handle leaf = child && nested ? sized_child(child, element_total) : child;
    if (!leaf) return false;
    ListEntry *entries = duckdb.vector_get_data(vector), *inner = duckdb.vector_get_data(child);
    Index list_start = 0, element_start = 0;
    for (Index row = 0; row < rows; row++) {
        const Block *block = blocks[row];
        entries[row] = (ListEntry){list_start, block ? block->rows : 0};
        if (!block) continue;
        Index count = block->rows * block->columns;
        for (int64_t i = 0; nested && i < block->rows; i++)
            inner[list_start + i] = (ListEntry){element_start + i * block->columns, block->columns};
        write_values(leaf_type, leaf, element_start, block->elements, count);
        for (Index i = 0; i < count; i++) {
            int64_t word = block->elements[i];
            if (leaf_type->id == TYPE_DOUBLE ? isnan(as_double(word)) : word == INT64_MIN)
                set_valid(leaf, element_start + i, false);
        }
        list_start += block->rows;
        element_start += count;
    }
    return true;
}

/* Moves one output node and its children into the vector, unless the call has failed, and frees their lists. */
static const int64_t *deliver(const Type *type, Handle vector, const int64_t *node, int64_t *call) {
    const int64_t *cells = (const int64_t *)node[CELLS];
    Index rows = call[ROWS];
    if (!call[PROBLEM]) set_all_valid(vector, (const uint8_t *)node[VALID], rows);
    node += OUTPUT_NODE_WORDS;
    if (type->id == TYPE_STRUCT) {
        for (Index i = 0; i < type->child_count; i++)
            node = deliver(&type->children[i], duckdb.struct_vector_get_child(vector, i), node, call);
    } else if (type->id == TYPE_LIST) {
        if (!call[PROBLEM] && !write_lists(type, vector, (Block *const *)cells, rows)) call[PROBLEM] = OUT_OF_MEMORY;
        for (Index row = 0; row < rows; row++) free((Block *)cells[row]);
    } else if (!call[PROBLEM]) {
        write_values(type, vector, 0, cells, rows);
    }
    return node;
}

static void format_refused_value(const int64_t *call, char *text, size_t size) {
    const char *given = (const char *)call[REFUSED_TEXT];
    double number = as_double(call[REFUSED_NUMBER]);
    if (given) {
        int64_t length = call[REFUSED_TEXT_LENGTH], shown = length < SHOWN_TEXT_BYTES ? length : SHOWN_TEXT_BYTES;
        while (shown > 0 && shown < length && (given[shown] & 0xC0) == 0x80) shown--; /* whole characters only */
        snprintf(text, size, "'%.*s'", (int)shown, given);
    } else if (isnan(number)) {
        snprintf(text, size, "NULL");
    } else {
        for (int digits = 15; digits <= 17; digits++) {
            snprintf(text, size, "%.*g", digits, number);
            if (strtod(text, NULL) == number) break;
        }
    }
}

static void report(Handle info, const Function *function, const int64_t *call) {
    char value[SHOWN_TEXT_BYTES + 8], message[2048];
    const char *text = text_of(call[PROBLEM]), *gap = text ? strstr(text, "{value}") : NULL;
    format_refused_value(call, value, sizeof value);
    if (gap)
        snprintf(message, sizeof message, "%s%.*s%s%s", function->error_prefix, (int)(gap - text), text, value,
                 gap + strlen("{value}"));
    else
        snprintf(message, sizeof message, "%s%s", function->error_prefix, text ? text : "failed");
    duckdb.scalar_function_set_error(info, message);
}

static void evaluate(Handle info, Handle chunk, Handle output) {
    const Function *function = duckdb.scalar_function_get_extra_info(info);
    Index rows = duckdb.data_chunk_get_size(chunk), node_words = rows + (rows + 7) / 8;
    if (rows == 0) return;
    Index words = HEADER_WORDS + INPUT_NODE_WORDS * function->input_nodes + OUTPUT_NODE_WORDS * function->output_nodes;
    int64_t *call = calloc(words + function->output_nodes * node_words, 8);
    if (!call) {
        report(info, function, (int64_t[HEADER_WORDS]){[PROBLEM] = OUT_OF_MEMORY});
        return;
    }
    call[ROWS] = rows;
    if (function->is_heavy && duckdb.scalar_function_get_state) describe_query(info, call);
    int64_t *node = call + HEADER_WORDS;
    for (Index i = 0; i < function->arguments.child_count; i++)
        node = describe(&function->arguments.children[i], duckdb.data_chunk_get_vector(chunk, i), node);
    for (Index i = 0; i < function->output_nodes; i++) {
        int64_t *cells = call + words + i * node_words;
        node[OUTPUT_NODE_WORDS * i + CELLS] = (intptr_t)cells;
        node[OUTPUT_NODE_WORDS * i + VALID] = (intptr_t)(cells + rows);
    }
    void *result, *error;
    if (function->driver->by_level[chosen_level()](&result, &error, call) > 0 && !call[PROBLEM])
        call[PROBLEM] = OUT_OF_MEMORY;
    deliver(&function->result, output, node, call);
    if (call[PROBLEM]) report(info, function, call);
    free(call);
}

static Handle logical_type(const Type *type) {
    if (type->child_count == 0) return duckdb.create_logical_type(type->id);
    Handle children[type->child_count];
    const char *fields[type->child_count];
    for (Index i = 0; i < type->child_count; i++) {
        children[i] = logical_type(&type->children[i]);
        fields[i] = type->children[i].field;
    }
    Handle created = type->id == TYPE_LIST ? duckdb.create_list_type(children[0])
                                           : duckdb.create_struct_type(children, fields, type->child_count);
    for (Index i = 0; i < type->child_count; i++) duckdb.destroy_logical_type(&children[i]);
    return created;
}

static void declare(void (*setter)(Handle, Handle), Handle scalar, const Type *type) {
    Handle created = logical_type(type);
    setter(scalar, created);
    duckdb.destroy_logical_type(&created);
}

static bool register_function(Handle connection, const Function *function) {
    Handle scalar = duckdb.create_scalar_function();
    duckdb.scalar_function_set_name(scalar, function->name);
    for (Index i = 0; i < function->arguments.child_count; i++)
        declare(duckdb.scalar_function_add_parameter, scalar, &function->arguments.children[i]);
    declare(duckdb.scalar_function_set_return_type, scalar, &function->result);
    duckdb.scalar_function_set_special_handling(scalar);
    duckdb.scalar_function_set_extra_info(scalar, function, NULL);
    duckdb.scalar_function_set_function(scalar, evaluate);
    if (function->is_heavy && duckdb.scalar_function_set_init) duckdb.scalar_function_set_init(scalar, remember_flag);
    int failed = duckdb.register_scalar_function(connection, scalar);
    duckdb.destroy_scalar_function(&scalar);
    return !failed;
}

static bool refuse_to_load(Handle info, const ExtensionAccess *access, const char *reason) {
    access->set_error(info, reason);
    return false;
}

/* For Python, which calls the drivers itself: the level that runs here, and a kernel at that level. */
EXPORTED const char *duckcop_cpu_level(void) { return chosen_level() < 0 ? NULL : LEVELS[chosen_level()].name; }

EXPORTED Driver *duckcop_kernel(const char *symbol) {
    for (Index i = 0; chosen_level() >= 0 && i < COUNT(KERNELS); i++)
        if (strcmp(KERNELS[i].symbol, symbol) == 0) return KERNELS[i].by_level[chosen_level()];
    return NULL;
}

EXPORTED bool duckcop_init_c_api(Handle info, const ExtensionAccess *access) {
    char reason[256];
    if (chosen_level() < 0) {
        snprintf(reason, sizeof reason,
                 "this build of duckcop needs a processor of level %s, and this one is %s; "
                 "`duckcop build-extension --platform` makes one for any processor",
                 LEVELS[COUNT(LEVELS) - 1].name, processor_rank() == 3 ? "x86-64-v3" : "x86-64");
        return refuse_to_load(info, access, reason);
    }
    const void *slots = access->get_api(info, "v1.2.0");
    if (!slots) return false;
    bind_duckdb(slots);
    if (duckdb_is_before(1, 4, 0)) {
        snprintf(reason, sizeof reason, "duckcop needs DuckDB 1.4 or newer, and this is %s", duckdb.library_version());
        return refuse_to_load(info, access, reason);
    }
    if (!duckdb_is_before(2, 0, 0) && duckdb_is_before(2, 0, 1))
        return refuse_to_load(info, access, "DuckDB 2.0.0 cannot bind some of duckcop's SQL; use 2.0.1 or newer");
    if (!duckdb_is_before(1, 5, 6)) {
        if (!(slots = access->get_api(info, "v1.5.6"))) return false;
        bind_client_contexts(slots);
    }
    Handle connection, *database = access->get_database(info);
    if (!database || duckdb.connect(*database, &connection))
        return refuse_to_load(info, access, "duckcop could not connect to the database");
    bool registered = true;
    for (Index i = 0; registered && i < COUNT(FUNCTIONS); i++) registered = register_function(connection, &FUNCTIONS[i]);
    if (duckdb.connection_get_client_context) find_flag(connection);
    duckdb.disconnect(&connection);
    return registered || refuse_to_load(info, access, "duckcop could not register its functions");
}
