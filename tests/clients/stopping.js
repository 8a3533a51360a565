// Usage: node stopping.js DATABASE EXTENSION LONG ENDLESS QUICK. Prints how each query ends.
import { DuckDBInstance } from "@duckdb/node-api";

const [database, extension, long, endless, quick] = process.argv.slice(2);
const instance = await DuckDBInstance.create(database, { allow_unsigned_extensions: "true", threads: "2" });
const connection = await instance.connect();
await connection.run(`LOAD '${extension.replaceAll("'", "''")}'`);

async function run(query, meanwhile = () => {}) {
  const timer = setTimeout(meanwhile, 150);
  try {
    console.log(`${(await connection.runAndReadAll(query)).getRows().length} row`);
  } catch (error) {
    console.log(error.message.split("\n")[0]);
  }
  clearTimeout(timer);
}

process.on("SIGINT", () => console.log("handled"));
await run(long, () => process.kill(process.pid, "SIGINT"));
await run(endless, () => connection.interrupt());
await connection.run("SET VARIABLE duckcop_timeout = 0.2");
await run(endless);
await run(quick);
