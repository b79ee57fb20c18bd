// What graphql-js makes of a request, and where the server is known to be more lenient.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import {
  __Directive,
  __Schema,
  assertScalarType,
  type ASTNode,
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
  visit,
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

// That rule throws at a `@skip` with a variable. By HTTP, a subscription is refused or ignored anyway.
const RULES = specifiedRules.filter((rule) => rule !== SingleFieldSubscriptionsRule);

export interface Objection {
  /** A validation rule of graphql-js, or `Syntax`, `Operation` or `Variables`. */
  rule: string;
  message: string;
  /** The nodes that hold those at fault, and those themselves. */
  around: ASTNode[];
  request: Request;
}

/** None if graphql-js would begin to execute it as a query or a mutation. */
export function objections(request: Request): Objection[] {
  const only = (rule: string, message: string) => [{ rule, message, around: [], request }];
  let document: DocumentNode;
  try {
    document = parse(request.query);
  } catch (error) {
    return only("Syntax", (error as GraphQLError).message);
  }
  const operation = getOperationAST(document, request.operationName);
  if (!operation) return only("Operation", "There is no operation to run.");
  if (operation.operation === "subscription") return only("Operation", "HTTP cannot carry it.");
  if (validate(schema, document, RULES).length > 0) {
    return RULES.flatMap((rule) =>
      validate(schema, document, [rule]).map(({ message, nodes = [] }) => {
        return { rule: rule.name, message, around: around(document, nodes), request };
      }),
    );
  }
  const definitions = operation.variableDefinitions ?? [];
  const { errors = [] } = getVariableValues(schema, definitions, request.variables ?? {});
  return errors.flatMap(({ message }) => only("Variables", message));
}

function around(document: DocumentNode, nodes: readonly ASTNode[]): ASTNode[] {
  const found: ASTNode[] = [];
  const holds = ({ loc }: ASTNode) =>
    nodes.some((node) => loc!.start <= node.loc!.start && node.loc!.end <= loc!.end);
  visit(document, { enter: (node) => (holds(node) ? void found.push(node) : false) });
  return found;
}

const isIn = ({ around: nodes }: Objection, ...kinds: string[]) =>
  kinds.every((kind) => nodes.some((node) => node.kind === kind));

/** What the server may run although graphql-js objects. `docs/api.md` lists them for clients. */
export const LENIENCIES: Record<string, (objection: Objection) => boolean> = {
  "a variable whose value fits where its type does not": ({ rule }) =>
    rule === "VariablesInAllowedPositionRule",
  "an enum value in quotes": ({ message }) => /^Enum .* non-enum value: "[A-Z_]+"/.test(message),
  "an input field given twice": ({ rule }) => rule === "UniqueInputFieldNamesRule",
  "fields that conflict but never run on one object": (objection) =>
    objection.rule === "OverlappingFieldsCanBeMergedRule" &&
    (objection.message.includes("subfields") ||
      objection.around.some((node) => "typeCondition" in node && node.typeCondition)),
  "arguments or a selection on __typename": (objection) =>
    objection.around.some(
      (node) =>
        node.kind === "Field" &&
        node.name.value === "__typename" &&
        (node.arguments!.length > 0 || node.selectionSet),
    ),
  "a directive on a variable": (objection) => isIn(objection, "VariableDefinition", "Directive"),
  "anything in a subscription that is not chosen": (objection) =>
    objection.around.some((node) => "operation" in node && node.operation === "subscription"),
  "deep introspection": ({ rule }) => rule === "MaxIntrospectionDepthRule",
  "empty parentheses after an operation's name": ({ message }) =>
    message === 'Syntax Error: Expected "$", found ")".',
  "no space after a keyword": ({ message }) =>
    /^Syntax Error: Unexpected Name "(query|mutation|fragment)\w/.test(message),
};
