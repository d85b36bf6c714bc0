// `pulka/schema`: everything that declares data. It loads no native code and nothing of Node's.

export type { ErrorCode } from './base/errors.js'
export { PulkaError } from './base/errors.js'
export { decode, decodeKey, encode, encodeKey } from './codecs/encode.js'
export type { StandardProps, StandardResult } from './codecs/standard.js'
export type { SchemaBuilders } from './codecs/t.js'
export { t } from './codecs/t.js'
export type {
  Collation,
  Fields,
  FormOf,
  Infer,
  Input,
  JsonInput,
  JsonValue,
  KeyPrefix,
  Schema,
  StructInput,
  StructOutput,
  VariantInput,
  VariantOutput,
} from './codecs/types.js'
export { Entity } from './entity/entity.js'
export { migration } from './entity/history.js'
export { fromJson, toJson } from './entity/json.js'
export type { DeleteBehaviour, ReferenceOptions, Relation, RelationOptions } from './entity/relations.js'
export { children, reference, sibling } from './entity/relations.js'
export type { TypedMigration } from './entity/type-checks.js'
export type {
  EntityBase,
  EntityClass,
  EntityInstance,
  EntityOptions,
  EntityRef,
  FieldsOf,
  IndexDeclaration,
  IndexNameOf,
  IndexValueOf,
  InputOf,
  KeyFieldOf,
  KeyInputOf,
  KeyOf,
  KeyOfPointer,
  Migration,
  Pointer,
  Ref,
} from './entity/types.js'
