// What graphql-js makes of a request, and where the server is known to be more lenient.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import {
  __Directive,
  __Schema,
  assertScalarType,
  buildSchema,
  type DocumentNode,
  getOperationAST,
  getVariableValues,
  type GraphQLError,
  parse,
  SingleFieldSubscriptionsRule,
  specifiedRules,
  validate,
  valueFromASTUntyped,
} from "graphql";
import { REPOSITORY } from "../harness/server.ts";

export interface Request {
  query: string;
  variables?: Record<string, unknown>;
  operationName?: string;
}

export const schema = buildSchema(readFileSync(join(REPOSITORY, "schema.graphql"), "utf8"));

// SDL does not say what a custom scalar accepts.
const dateTime = assertScalarType(schema.getType("DateTime"));
dateTime.parseValue = (value) =>
  typeof value === "string" && /^\d{4}-.*T.*(Z|:\d\d)$/.test(value) ? value : undefined;
dateTime.parseLiteral = (node) => dateTime.parseValue(valueFromASTUntyped(node));
// A file is a string in the variables. Only the resolver finds out whether it stands for one.
const upload = assertScalarType(schema.getType("Upload"));
upload.parseValue = (value) => (typeof value === "string" ? value : undefined);
upload.parseLiteral = (node) => (node.kind === "StringValue" ? node.value : undefined);

// graphql-js adds experimental fields for deprecated directives to every schema. The server's own
// introspection does not list them.
delete __Directive.getFields().isDeprecated;
delete __Directive.getFields().deprecationReason;
__Schema.getFields().directives!.args = [];

export interface Objection {
  /** A validation rule of graphql-js, or `Syntax`, `Operation`, `Variables` or `Undecided`. */
  rule: string;
  message: string;
}

/** None if graphql-js would begin to execute it as a query or a mutation. */
export function objections(request: Request): Objection[] {
  const only = (rule: string, message: string) => [{ rule, message }];
  let document: DocumentNode;
  try {
    document = parse(request.query);
  } catch (error) {
    return only("Syntax", (error as GraphQLError).message);
  }
  const operation = getOperationAST(document, request.operationName);
  if (!operation) return only("Operation", "There is no operation to run.");
  if (operation.operation === "subscription") return only("Operation", "HTTP cannot carry it.");
  const broken = specifiedRules.flatMap((rule) => {
    try {
      return validate(schema, document, [rule]).flatMap(({ message }) => only(rule.name, message));
    } catch (error) {
      // This rule throws at a `@skip` or an `@include` whose condition is a variable.
      if (rule !== SingleFieldSubscriptionsRule) throw error;
      return only("Undecided", (error as GraphQLError).message);
    }
  });
  if (broken.length > 0) return broken;
  const definitions = operation.variableDefinitions ?? [];
  const { errors = [] } = getVariableValues(schema, definitions, request.variables ?? {});
  return errors.flatMap(({ message }) => only("Variables", message));
}

/** What the server may run although graphql-js objects. `docs/api.md` lists them for clients. */
export const LENIENCIES: Record<string, (objection: Objection) => boolean> = {
  "a String variable for an ID": ({ message }) =>
    /of type "(\[?)String[\]!]*" used in position expecting type "\1ID\b/.test(message),
  "an enum value in quotes": ({ message }) => /^Enum .* non-enum value: "[A-Z_]+"/.test(message),
  "deep introspection": ({ rule }) => rule === "MaxIntrospectionDepthRule",
  "a variable condition at the root of a subscription": ({ rule }) => rule === "Undecided",
};
