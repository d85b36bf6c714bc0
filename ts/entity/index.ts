// `pulka/schema`: everything that declares data. It loads no native code and nothing of Node's.

export type { ErrorCode } from '../base/errors.js'
export { PulkaError } from '../base/errors.js'
export { decode, decodeKey, encode, encodeKey } from '../schema/encode.js'
export type { StandardProps, StandardResult } from '../schema/standard.js'
export type { SchemaBuilders } from '../schema/t.js'
export { t } from '../schema/t.js'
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
} from '../schema/types.js'
export { Entity } from './entity.js'
export { migration } from './history.js'
export { fromJson, toJson } from './json.js'
export type { DeleteBehaviour, ReferenceOptions, Relation, RelationOptions } from './relations.js'
export { children, reference, sibling } from './relations.js'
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
} from './types.js'
