// Usage: node query.js DATABASE EXTENSION QUERY... Prints the rows of all as JSON.
import { DuckDBInstance } from "@duckdb/node-api";

const [database, extension, ...queries] = process.argv.slice(2);
const instance = await DuckDBInstance.create(database, {
  access_mode: "READ_ONLY",
  allow_unsigned_extensions: "true",
});
const connection = await instance.connect();
await connection.run(`LOAD '${extension.replaceAll("'", "''")}'`);
const rows = [];
for (const query of queries) rows.push(...(await connection.runAndReadAll(query)).getRowsJson());
console.log(JSON.stringify(rows));
