// PostGraphile over schema.sql, on loopback: node server.ts DATABASE_URL PORT WORKERS
import cluster from "node:cluster";
import { hash } from "node:crypto";
import { createServer } from "node:http";

import { postgraphile } from "postgraphile";
import { TYPES, type PgSelectSingleStep } from "postgraphile/@dataplan/pg";
import { makePgService } from "postgraphile/adaptors/pg";
import { lambda } from "postgraphile/grafast";
import { grafserv } from "postgraphile/grafserv/node";
import { sql } from "postgraphile/pg-sql2";
import { PostGraphileAmberPreset } from "postgraphile/presets/amber";
import { extendSchema } from "postgraphile/utils";

// In the order of their bits in a grant.
const PERMISSIONS = ["CREATE", "READ", "UPDATE", "REMOVE", "COMMENT", "PUBLISH", "PERMISSION"].map(
  (action) => `CAN_${action}`,
);
const READ = 1 << PERMISSIONS.indexOf("CAN_READ");

function names(mask: number): string[] {
  return PERMISSIONS.filter((_, bit) => (mask >> bit) & 1);
}

/** A subquery in the page's own statement. A computed column would call a function for each row. */
const myPermissions = extendSchema({
  typeDefs: `
    enum Permission { ${PERMISSIONS.join(" ")} }
    extend type Document { myPermissions: [Permission!]! }`,
  objects: {
    Document: {
      plans: {
        myPermissions($document: PgSelectSingleStep) {
          // Whoever sees the row may read it, and the policy on grants leaves only the caller's.
          const mask = sql`(
            SELECT coalesce(bit_or(permissions), 0) | ${sql.literal(READ)}
            FROM graphile_private.grants WHERE document_key = ${$document.getClassStep().alias}.key
          )`;
          return lambda($document.select(mask, TYPES.int), names, true);
        },
      },
    },
  },
});

const ourNames: GraphileConfig.Plugin = {
  name: "OurNames",
  inflection: {
    replace: {
      allRowsConnection: (previous, _, resource) =>
        resource.name === "documents" ? "documents" : previous!(resource),
      // Else the column `id` becomes `rowId`.
      _attributeName: (previous, _, details) => previous!({ ...details, skipRowId: true }),
    },
  },
};

function preset(connectionString: string): GraphileConfig.Preset {
  return {
    extends: [PostGraphileAmberPreset],
    plugins: [myPermissions, ourNames],
    disablePlugins: ["NodePlugin"],
    pgServices: [makePgService({ connectionString, schemas: ["graphile"], pubsub: false })],
    schema: { defaultBehavior: "-insert -update -delete" },
    grafserv: { graphiql: false, websockets: false, watch: false },
    grafast: {
      context({ node }) {
        const token = node?.req.headers.authorization?.replace(/^Bearer /, "") ?? "";
        return { pgSettings: { "request.token_hash": hash("sha256", token) } };
      },
    },
  };
}

const [databaseUrl = "", port, workers] = process.argv.slice(2);
if (cluster.isPrimary) {
  // The workers exit when the primary does.
  for (let count = 0; count < Number(workers); count++) cluster.fork();
  cluster.on("exit", () => process.exit(1));
} else {
  const instance = postgraphile(preset(databaseUrl));
  await instance.getSchema();
  const server = createServer();
  await instance.createServ(grafserv).addTo(server);
  server.listen(Number(port), "127.0.0.1");
}
