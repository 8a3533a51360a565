// Usage: node query.js DATABASE EXTENSION QUERY. Prints the rows as JSON.
import { DuckDBInstance } from "@duckdb/node-api";

const [database, extension, query] = process.argv.slice(2);
const instance = await DuckDBInstance.create(database, {
  access_mode: "READ_ONLY",
  allow_unsigned_extensions: "true",
});
const connection = await instance.connect();
await connection.run(`LOAD '${extension.replaceAll("'", "''")}'`);
const reader = await connection.runAndReadAll(query);
console.log(JSON.stringify(reader.getRowsJson()));
