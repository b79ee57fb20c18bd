// Random operations on a schema, as tokens. Most are valid until they are mutated.

import {
  doTypesOverlap,
  getNamedType,
  type GraphQLCompositeType,
  GraphQLBoolean,
  type GraphQLField,
  type GraphQLInputType,
  GraphQLNonNull,
  type GraphQLSchema,
  isCompositeType,
  isEnumType,
  isInputObjectType,
  isListType,
  isNonNullType,
  isRequiredArgument,
  isUnionType,
  OperationTypeNode,
  SchemaMetaFieldDef,
  TypeMetaFieldDef,
} from "graphql";
import type { Random } from "./random.ts";

export interface Draft {
  tokens: string[];
  variables: Record<string, unknown>;
  operationName?: string;
}

const { QUERY, MUTATION, SUBSCRIPTION } = OperationTypeNode;

/** Deep enough for a list in a list, and shallow enough for the limit on cost. */
const DEPTH = 4;

const SCALARS: Record<string, unknown[]> = {
  Boolean: [true, false],
  DateTime: ["2090-01-31T17:00:00Z", "2090-01-31T17:00:00+02:00"],
  ID: ["corpus_000000000000001", 7],
  Int: [0, 1, 3, -1, 2 ** 31 - 1],
  JSON: [1.5, "text", [1, [null]], { a: { b: true } }],
  String: ["", "lease", "é 😀"],
  Upload: ["#__graphql_file__:0", "text"],
};

const STRING_PARTS = [
  ..."a|é|😀|#|{|,| |  |\t|\u0007|\u2028|\ufeff".split("|"),
  ...String.raw`\n \t \b \/ \\ \" \u00e9 \u{1F600} \u{000041} \uD83D\uDE00`.split(" "),
];
const BLOCK_PARTS = ["\n", "\n", "\n  ", "\n\t", "\r", "\r\n", '\\"""', '"', "\\"];
const BAD_PARTS = String.raw`\x \u12 \uD83D \uDE00 \u{} \u{110000} \u{D83D} \u{000000041} """`;

export function stringLiteral(random: Random, mayBeBad = false): string {
  const [quote, extra] = random.pick<[string, string[]]>([
    ['"', []],
    ['"""', [...BLOCK_PARTS, ...BLOCK_PARTS]],
  ]);
  const part = () =>
    random.pick(mayBeBad && random.oneIn(20) ? BAD_PARTS.split(" ") : [...STRING_PARTS, ...extra]);
  return quote + random.some(0, 10, part).join("") + quote;
}

export function generate(schema: GraphQLSchema, random: Random): Draft {
  const variables: Draft["variables"] = {};
  const fragments: string[] = [];
  const composites = Object.values(schema.getTypeMap()).filter(isCompositeType);
  let declarations: string[] = [];
  let names = 0;

  function json(type: GraphQLInputType, mayBeNull = true): unknown {
    if (isNonNullType(type)) return json(type.ofType, false);
    if (mayBeNull && random.oneIn(8)) return null;
    if (isListType(type)) {
      const item = () => json(type.ofType);
      return random.oneIn(4) ? json(type.ofType, false) : random.some(0, 3, item);
    }
    if (isEnumType(type)) return random.pick(type.getValues()).name;
    if (!isInputObjectType(type)) return random.pick(SCALARS[type.name]!);
    return Object.fromEntries(Object.values(type.getFields()).map((f) => [f.name, json(f.type)]));
  }

  /** Writes a value. Unless it is constant, any part of it may become a variable. */
  function literal(type: GraphQLInputType, value: unknown, isConstant = false): string[] {
    if (!isConstant && random.oneIn(3)) return variable(type, value);
    const bare = isNonNullType(type) ? type.ofType : type;
    if (value === null) return ["null"];
    if (Array.isArray(value)) {
      const item = isListType(bare) ? bare.ofType : bare;
      return ["[", ...value.flatMap((one) => literal(item, one, isConstant)), "]"];
    }
    const named = getNamedType(type);
    if (typeof value === "object") {
      const typeOf = (key: string) =>
        isInputObjectType(named) ? named.getFields()[key]!.type : named;
      const entry = ([key, one]: [string, unknown]) => [
        key,
        ":",
        ...literal(typeOf(key), one, isConstant),
      ];
      return ["{", ...Object.entries(value).flatMap(entry), "}"];
    }
    if (isEnumType(named)) return [String(value)];
    return [named.name === "String" ? stringLiteral(random) : JSON.stringify(value)];
  }

  function variable(type: GraphQLInputType, value: unknown): string[] {
    const name = `v${names++}`;
    const hasDefault = value !== null && random.oneIn(4);
    const declared = hasDefault && isNonNullType(type) && random.oneIn(2) ? type.ofType : type;
    declarations.push("$", name, ":", ...String(declared).match(/\w+|./g)!);
    if (hasDefault) declarations.push("=", ...literal(type, value, true));
    if (!((hasDefault || !isNonNullType(type)) && random.oneIn(3))) variables[name] = value;
    return ["$", name];
  }

  function directives(): string[] {
    const condition = () => literal(new GraphQLNonNull(GraphQLBoolean), random.oneIn(2));
    return ["skip", "include"]
      .filter(() => random.oneIn(12))
      .flatMap((name) => ["@", name, "(", "if", ":", ...condition(), ")"]);
  }

  function field(definition: GraphQLField<unknown, unknown>, depth: number): string[] {
    const given = definition.args
      .filter((argument) => isRequiredArgument(argument) || random.oneIn(4))
      .flatMap(({ name, type }) => [name, ":", ...literal(type, json(type))]);
    const result = getNamedType(definition.type);
    return [
      ...(random.oneIn(3) ? [random.oneIn(4) ? "same" : `a${names++}`, ":"] : []),
      definition.name,
      ...(given.length > 0 ? ["(", ...given, ")"] : []),
      ...directives(),
      ...(isCompositeType(result) ? selections(result, depth + 1) : []),
    ];
  }

  function fragment(parent: GraphQLCompositeType, depth: number): string[] {
    if (random.oneIn(4)) return ["...", ...directives(), ...selections(parent, depth)];
    const type = random.pick(composites.filter((other) => doTypesOverlap(schema, parent, other)));
    const body = selections(type, depth);
    if (random.oneIn(2)) return ["...", "on", type.name, ...directives(), ...body];
    const name = `F${names++}`;
    fragments.push("fragment", name, "on", type.name, ...body);
    return random.some(1, 2, () => ["...", name, ...directives()]).flat();
  }

  function selections(parent: GraphQLCompositeType, depth: number): string[] {
    const fields = [
      ...(isUnionType(parent) ? [] : Object.values(parent.getFields())),
      ...(parent === schema.getQueryType() ? [SchemaMetaFieldDef, TypeMetaFieldDef] : []),
    ].filter(({ type }) => depth < DEPTH || !isCompositeType(getNamedType(type)));
    const selection = () => {
      if (random.oneIn(5)) return fragment(parent, depth);
      if (fields.length === 0 || random.oneIn(12)) return ["__typename", ...directives()];
      return field(random.pick(fields), depth);
    };
    return ["{", ...random.some(1, 3, selection).flat(), "}"];
  }

  function operation(name?: string): string[] {
    declarations = [];
    const kind = random.oneIn(8) ? SUBSCRIPTION : random.oneIn(3) ? MUTATION : QUERY;
    const body = selections(schema.getRootType(kind)!, 1);
    if (kind === QUERY && !name && declarations.length === 0 && random.oneIn(2)) return body;
    return [
      ...(random.oneIn(10) ? [stringLiteral(random)] : []),
      kind,
      ...(name ? [name] : []),
      ...(declarations.length > 0 ? ["(", ...declarations, ")"] : []),
      ...body,
    ];
  }

  const operationName = random.oneIn(3) ? "Chosen" : undefined;
  const other = operationName && random.oneIn(2) ? operation("Other") : [];
  return {
    tokens: [...other, ...operation(operationName), ...fragments],
    variables,
    operationName,
  };
}

const STRAY_TOKENS = [
  ..."{ } ( ) [ ] ! $ : = @ ... . | & ? on query subscription fragment null true nonsense".split(
    " ",
  ),
  ..."__typename User Node ID Int SpanInput READ 0 -0 01 1.0 1e3 1. 2147483648 - 1x".split(" "),
  '"READ"',
  '"1-2"',
  '"',
  "@skip(if: true)",
  "{ id }",
];
const STRAY_VALUES = [
  undefined,
  true,
  1,
  1.5,
  2 ** 31,
  "",
  "READ",
  [],
  [null],
  [[1]],
  {},
  { start: 1 },
];

/** Makes one small change to the tokens or the variables. */
export function mutate({ tokens, variables }: Draft, random: Random): void {
  const at = random.below(tokens.length);
  const kind = (token: string) => /^(v\d|F\d|[A-Z]|[a-z_])/.exec(token)?.[0].replace(/[a-z]$/, "");
  const alike = tokens.filter((token) => kind(token) === kind(tokens[at]!));
  random.pick([
    () => tokens.splice(at, 1 + random.below(3)),
    () => tokens.splice(at, 0, ...tokens.slice(at, at + 1 + random.below(4))),
    () => tokens.splice(at, random.below(2), random.pick(STRAY_TOKENS)),
    () => tokens.splice(at, 1, random.pick(alike)),
    () => tokens.splice(at, 1, random.pick(alike)),
    () => (variables[random.pick(Object.keys(variables))] = random.pick(STRAY_VALUES)),
  ])();
}

const SEPARATORS = [" ", " ", " ", ",", "\n", "\r", "\r\n", "\t", "\ufeff", ' # "{\n'];

/** Joins tokens with whatever the grammar ignores, or with nothing beside a punctuator. */
export function print(tokens: string[], random: Random): string {
  const gap = (token: string) =>
    /^[!$():=@[\]{}]$/.test(token) && random.oneIn(2) ? "" : random.pick(SEPARATORS);
  return tokens.map((token) => token + gap(token)).join("");
}
